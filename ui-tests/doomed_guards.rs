//! Values behind the guard of a lock or a `RefCell`.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Mutex;

pub struct Cache(RefCell<Vec<u8>>);

impl Cache {
    fn size(&self) -> usize {
        self.0.borrow().len()
    }

    pub fn add(&self) -> usize {
        let mut items = self.0.borrow_mut();
        items.push(1);
        self.size()
    }
}

pub fn close(sessions: &Mutex<HashMap<u32, String>>, id: u32) -> usize {
    let mut sessions = sessions.lock().unwrap();
    sessions.remove(&id);
    println!("closed");
    sessions[&id].len()
}
