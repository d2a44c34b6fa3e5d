//! Tests of `door.rs`, written by `cargo bicd` (format 1).

use lockers::door::{Door, Refusal};

// door::Door::open: `code == self.code` is true. [bicd a5cabd0c]
#[test]
fn door_open_gives_ok_when_code_eq_code() {
    let door = Door::new(0);
    assert_eq!(door.open(0), Ok(()));
}

// door::Door::open: `code == self.code` is false. [bicd c68f60eb]
#[test]
fn door_open_gives_wrong_code_unless_code_eq_code() {
    let door = Door::new(1);
    assert_eq!(door.open(0), Err(Refusal::WrongCode));
}
