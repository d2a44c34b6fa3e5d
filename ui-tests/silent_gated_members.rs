//! A member that another target has hides the one that this target calls.

pub trait Quota {
    const MOST: u8 = 9;

    fn granted(&self, asked: u8) -> u8 {
        asked % 10
    }
}

pub struct Disk;

impl Quota for Disk {}

#[cfg(target_os = "haiku")]
impl Disk {
    const MOST: u8 = 200;

    pub fn granted(&self, asked: u8) -> u8 {
        asked
    }
}

pub fn by_method(asked: u8) -> u8 {
    if Disk.granted(asked) > 9 { 1 } else { 0 }
}

pub fn by_path(asked: u8) -> u8 {
    if Disk::granted(&Disk, asked) > 9 { 1 } else { 0 }
}

pub fn by_constant(asked: u8) -> u8 {
    if asked.min(Disk::MOST) > 9 { 1 } else { 0 }
}

pub struct Tape;

impl Tape {
    pub fn speed(&self, asked: u8) -> u8 {
        asked % 10
    }
}

pub struct Drive(Tape);

impl std::ops::Deref for Drive {
    type Target = Tape;

    fn deref(&self) -> &Tape {
        &self.0
    }
}

impl Drive {
    #[cfg(target_os = "haiku")]
    pub fn speed(&self, asked: u8) -> u8 {
        asked
    }
}

pub fn through_deref(drive: &Drive, asked: u8) -> u8 {
    if drive.speed(asked) > 9 { 1 } else { 0 }
}
