#[derive(Debug, PartialEq)]
pub enum Refusal {
    WrongCode,
}

pub struct Door {
    code: u16,
}

impl Door {
    pub fn new(code: u16) -> Door {
        Door { code }
    }

    pub fn open(&self, code: u16) -> Result<(), Refusal> {
        if code == self.code {
            Ok(())
        } else {
            Err(Refusal::WrongCode)
        }
    }
}
