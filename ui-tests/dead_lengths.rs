//! Tests of a length that is known.

/// Slice `first` after `is_empty`.
pub fn lead_byte(packet: &[u8]) -> i16 {
    if packet.is_empty() {
        return -1;
    }
    match packet.first() {
        Some(&byte) => i16::from(byte),
        None => -2,
    }
}

/// Vec length after `push`.
pub fn enqueue(queue: &mut Vec<u32>, job: u32) -> bool {
    let was_idle = queue.is_empty();
    queue.push(job);
    if queue.is_empty() {
        return true;
    }
    was_idle
}

/// Slice length after `split_at`.
pub fn payload_len(record: &[u8]) -> Option<usize> {
    if record.len() < 6 {
        return None;
    }
    let (_header, body) = record.split_at(4);
    if body.is_empty() {
        return Some(0);
    }
    Some(body.len())
}

/// Str length against `is_empty`.
pub fn check_name(name: &str) -> Result<(), &'static str> {
    if name.len() < 3 {
        return Err("too short");
    }
    if name.is_empty() {
        return Err("missing");
    }
    Ok(())
}

/// Inside a generic function, independent of `T`.
pub fn middle<T>(items: &[T]) -> Option<&T> {
    if items.is_empty() {
        return None;
    }
    let mid = items.len() / 2;
    if mid >= items.len() {
        return items.last();
    }
    Some(&items[mid])
}
