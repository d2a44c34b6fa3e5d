//! How many items an iterator or a list can have, and which.

pub fn fields(line: &str) -> u8 {
    let fields: Vec<&str> = line.split(',').map(str::trim).collect();
    if fields.is_empty() {
        return 1;
    }
    0
}

pub fn filtered(values: &[u32]) -> u8 {
    for value in values.iter().filter(|it| **it > 10) {
        if *value < 5 {
            return 1;
        }
    }
    0
}

pub fn retained(lines: &mut Vec<String>) -> u8 {
    let before = lines.len();
    lines.retain(|it| !it.is_empty());
    if lines.len() > before {
        return 1;
    }
    0
}

pub fn drained(jobs: &mut Vec<u32>) -> usize {
    let taken = jobs.drain(..).count();
    if !jobs.is_empty() {
        return 0;
    }
    taken
}

pub fn numbered(names: &[String]) -> u8 {
    for (index, _) in names.iter().enumerate() {
        if index == names.len() {
            return 1;
        }
    }
    0
}

pub fn share(done: u32, total: u32) -> u8 {
    if done < total && done / total > 0 {
        return 1;
    }
    0
}
