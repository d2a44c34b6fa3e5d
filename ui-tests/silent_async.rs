//! Values that change across an `.await`.

use std::cell::Cell;
use std::future::Future;

pub async fn cell_across_a_future(f: impl Future<Output = ()>, c: &Cell<u8>) -> u8 {
    c.set(0);
    f.await;
    if c.get() == 1 {
        1
    } else {
        2
    }
}

pub async fn borrowed_by_a_block() -> u8 {
    let mut x = 0;
    let r = &mut x;
    async { *r = 1 }.await;
    if x == 1 {
        1
    } else {
        2
    }
}

pub async fn async_closure() -> u8 {
    let mut x = 0;
    let mut c = async || {
        x += 1;
        if x == 2 {
            1
        } else {
            2
        }
    };
    c().await;
    c().await
}

pub async fn cell_in_a_block(c: Cell<u8>) -> u8 {
    let a = c.get();
    async { c.set(3) }.await;
    if c.get() == a {
        1
    } else {
        2
    }
}
