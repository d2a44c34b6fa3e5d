//! What a text cannot hold, start with or end with.

pub fn lower_case(line: &str) -> u8 {
    let line = line.to_lowercase();
    if line.trim().contains("Error") {
        return 1;
    }
    0
}

pub fn trimmed(line: &str) -> u8 {
    let line = line.trim();
    if line.ends_with('\n') {
        return 1;
    }
    0
}

pub fn longer_needle(message: &str) -> u8 {
    if message.contains("disk") {
        1
    } else if message.starts_with("disk full") {
        2
    } else {
        0
    }
}

pub fn formatted(id: u32) -> u8 {
    let path = format!("/users/{id:04}");
    if !path.starts_with('/') {
        return 1;
    }
    0
}

pub fn words(text: &str) -> u8 {
    for word in text.split_whitespace() {
        if word.is_empty() {
            return 1;
        }
    }
    0
}

pub fn extension(path: &std::path::Path) -> u8 {
    if path.extension().is_some_and(|it| it == ".toml") {
        return 1;
    }
    0
}
