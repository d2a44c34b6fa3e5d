//! Functions with a branch that no input can take.

use std::collections::HashMap;

/// Else-if thresholds in the wrong order.
pub fn span_unit(secs: u64) -> char {
    if secs >= 60 {
        'm'
    } else if secs >= 3_600 {
        'h'
    } else if secs >= 86_400 {
        'd'
    } else {
        's'
    }
}

/// Repeated float condition.
pub fn fan_step(load: f32) -> u8 {
    if load < 0.5 {
        1
    } else if load < 0.5 {
        2
    } else {
        3
    }
}

/// `&&` for `||` in a range check (so month 0 always overflows).
pub fn month_index(month: u8) -> Option<u8> {
    if month < 1 && month > 12 {
        return None;
    }
    Some(month - 1)
}

const DOOR_OPEN: u8 = 0x20;

/// Masked value compared with 1.
pub fn lamp_level(sensors: u8) -> u8 {
    if sensors & DOOR_OPEN == 1 {
        255
    } else {
        0
    }
}

/// `|` for `&` in a flag test.
pub fn access_letter(mode: u16) -> char {
    if mode | 0o200 != 0 {
        'w'
    } else {
        '-'
    }
}

/// Logical NOT ported as bitwise NOT; always-true `if` with no else.
#[rustfmt::skip]
pub fn try_claim(lock_word: u32) -> Result<(), ()> {
    if !(lock_word & 0x8) != 0 {
        return Ok(());
    }
    Err(())
}

/// Negative test after `saturating_sub`.
pub fn take_stock(held: u32, wanted: u32) -> Option<u32> {
    let left = held.saturating_sub(wanted);
    if i64::from(left) < 0 {
        return None;
    }
    Some(left)
}

/// Harmless overflow check after widening.
pub fn padded_area(w: u16, h: u16) -> Result<u64, &'static str> {
    match (u64::from(w) * u64::from(h)).checked_add(64) {
        Some(total) => Ok(total),
        None => Err("too large"),
    }
}

/// Length check after an early return.
pub fn frame_kind(frame: &[u8]) -> u8 {
    if frame.len() < 8 {
        return 0;
    }
    if frame.len() < 4 {
        return 1;
    }
    2
}

/// Comparison after a widening cast.
pub fn clipped(sample: i8) -> i32 {
    let wide = sample as i32;
    if wide > 200 {
        200
    } else {
        wide
    }
}

/// Guarded match arm shadowed by an earlier guard.
pub fn shipping_band(grams: Option<u32>) -> u8 {
    match grams {
        Some(g) if g > 500 => 2,
        Some(g) if g > 2_000 => 3,
        Some(_) => 1,
        None => 0,
    }
}

/// Range of `x % n`.
pub fn is_weekend(day_number: u32) -> bool {
    match day_number % 7 {
        6 => true,
        7 => true,
        _ => false,
    }
}

/// Range of a right shift.
pub fn opcode_class(word: u16) -> u8 {
    let opcode = word >> 12;
    if opcode >= 0x10 {
        2
    } else if opcode >= 0x8 {
        1
    } else {
        0
    }
}

/// Range of `min` and `max` applied the wrong way round.
pub fn volume_icon(requested: i32) -> char {
    let level = requested.min(0).max(100);
    if level < 50 {
        '-'
    } else {
        '+'
    }
}

/// Range of `clamp`.
pub fn heater_power(target: i16) -> u8 {
    let degrees = target.clamp(5, 30);
    if degrees < 0 {
        return 0;
    }
    if degrees > 22 {
        2
    } else {
        1
    }
}

/// Range of `count_ones` on a masked value.
pub fn wheels_slipping(status: u8) -> &'static str {
    let wheels = (status & 0x0f).count_ones();
    if wheels > 4 {
        "all"
    } else if wheels > 0 {
        "some"
    } else {
        "none"
    }
}

/// Range of `leading_zeros` after a zero check.
pub fn bit_width(value: u32) -> u32 {
    if value == 0 {
        return 1;
    }
    let zeros = value.leading_zeros();
    if zeros == 32 {
        return 0;
    }
    32 - zeros
}

/// Relation between two variables after ordering them.
pub fn ordered_gap(a: u32, b: u32) -> Option<u32> {
    let (low, high) = if a <= b { (a, b) } else { (b, a) };
    if high < low {
        return None;
    }
    Some(high - low)
}

/// Fact carried across `?`.
pub fn withdraw(balance: u64, amount: u64) -> Option<u64> {
    let rest = balance.checked_sub(amount)?;
    if amount > balance {
        return Some(0);
    }
    Some(rest)
}

/// Option state after `take()`.
pub fn flush_pending(pending: &mut Option<u16>) -> u32 {
    let sent = pending.take();
    if let Some(id) = *pending {
        return u32::from(id) + 1;
    }
    u32::from(sent.is_some())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Down,
    Dialing,
    Up,
}

/// Enum state after assignment, tested with derived `PartialEq`.
pub fn redial(link: &mut Link) -> u8 {
    if *link == Link::Down {
        *link = Link::Dialing;
    }
    match *link {
        Link::Down => 0,
        Link::Dialing => 1,
        Link::Up => 2,
    }
}

pub struct Window {
    pub start: u32,
    pub end: u32,
}

/// Struct fields read twice through `&`.
pub fn window_len(window: &Window) -> u32 {
    if window.start >= window.end {
        return 0;
    }
    if window.end == 0 {
        return u32::MAX;
    }
    window.end - window.start
}

/// Struct fields written through two `&mut`, which cannot alias.
pub fn reset_pair(front: &mut Window, back: &mut Window, split: u32) -> bool {
    front.start = 0;
    back.start = split;
    if front.start > 0 {
        return false;
    }
    front.end = split;
    true
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Debug,
    Info,
    Warn,
    Error,
}

/// Derived `Ord` on an enum.
pub fn log_colour(severity: Severity) -> u8 {
    if severity >= Severity::Warn {
        33
    } else if severity == Severity::Error {
        31
    } else {
        0
    }
}

/// Char range inside an earlier one.
pub fn token_class(c: char) -> u8 {
    if c.is_ascii_alphanumeric() {
        1
    } else if ('a'..='f').contains(&c) {
        2
    } else {
        0
    }
}

/// Float that passed a comparison cannot be NaN.
pub fn gain_or_unity(gain: f64) -> f64 {
    if gain > 0.0 {
        if gain.is_nan() {
            return 1.0;
        }
        return gain;
    }
    0.0
}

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

fn low_six(raw: u8) -> u8 {
    raw & 0x3f
}

fn channel_of(raw: u8) -> u8 {
    low_six(raw) / 4
}

/// Fact from a private helper two levels deep.
pub fn channel_bank(raw: u8) -> char {
    let channel = channel_of(raw);
    if channel < 8 {
        'a'
    } else if channel < 16 {
        'b'
    } else {
        'c'
    }
}

trait Charge {
    fn percent(&self) -> u8;
}

pub struct Battery {
    pub raw: u8,
}

impl Charge for Battery {
    fn percent(&self) -> u8 {
        if self.raw > 100 {
            100
        } else {
            self.raw
        }
    }
}

/// Fact from a trait method on a concrete type.
pub fn charger_mode(battery: &Battery) -> u8 {
    if battery.percent() > 100 {
        return 0;
    }
    if battery.percent() > 80 {
        1
    } else {
        2
    }
}

/// Fact from the body of a local closure.
pub fn dma_words(bytes: u32) -> Option<u32> {
    let align_down = |n: u32| n & !7;
    let size = align_down(bytes);
    if size % 4 != 0 {
        return None;
    }
    Some(size / 4)
}

/// Inside a loop body, after a `continue`.
pub fn printable_sum(text: &[u8]) -> u32 {
    let mut sum = 0u32;
    for &byte in text {
        if byte < 0x20 {
            continue;
        }
        if byte == b'\n' {
            break;
        }
        sum = sum.wrapping_add(u32::from(byte));
    }
    sum
}

/// After a loop: the negated exit condition.
pub fn scaled_size(mut size: u64) -> Option<u64> {
    while size >= 1_024 {
        size /= 1_024;
    }
    if size > 2_000 {
        return None;
    }
    Some(size)
}

/// Body of `for i in 0..n`: the index never reaches `n`.
pub fn ruler(marks: u8) -> String {
    let mut out = String::new();
    for i in 0..marks {
        if i == marks {
            out.push('|');
        } else {
            out.push('.');
        }
    }
    out
}

/// Needs a loop invariant: the slot stays below 8.
pub fn ring_slot(steps: u16) -> Option<u8> {
    let mut slot = 0u8;
    let mut left = steps;
    while left > 0 {
        slot = if slot == 7 { 0 } else { slot + 1 };
        left -= 1;
    }
    if slot > 7 {
        return None;
    }
    Some(slot)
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

/// Inside a closure.
pub fn grades(scores: &[u8]) -> Vec<char> {
    scores
        .iter()
        .map(|&score| {
            if score >= 50 {
                'P'
            } else if score >= 90 {
                'A'
            } else {
                'F'
            }
        })
        .collect()
}

/// Inside an async fn, across an `.await`.
pub async fn retry_delay(attempt: u8, pause: impl std::future::Future<Output = ()>) -> u32 {
    if attempt > 5 {
        return 0;
    }
    pause.await;
    if attempt == 10 {
        return 60_000;
    }
    100 * u32::from(attempt)
}

/// After `println!`, which cannot change the argument.
pub fn worker_count(requested: u16) -> u16 {
    if requested == 0 {
        return 1;
    }
    println!("starting {requested} workers");
    if requested < 1 {
        return 4;
    }
    requested
}

/// After a `HashMap` call, which cannot change the key.
pub fn register_user(users: &mut HashMap<u32, u8>, uid: u32) -> u8 {
    if uid < 1_000 {
        return 0;
    }
    users.insert(uid, 1);
    if uid == 0 {
        return 2;
    }
    1
}

pub struct Throttle {
    used: u32,
    limit: u32,
}

impl Throttle {
    pub fn new(limit: u32) -> Self {
        Self { used: 0, limit }
    }

    /// Method of a struct with private fields; holds for any field values.
    pub fn admit(&mut self) -> bool {
        if self.used >= self.limit {
            return false;
        }
        self.used += 1;
        if self.used > self.limit {
            self.used = 0;
        }
        true
    }
}
