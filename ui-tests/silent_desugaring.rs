//! Branches that the compiler or a derive wrote, or that the language demands.

use std::sync::atomic::Ordering;

/// Infinite loop.
pub fn serve(mut next: impl FnMut() -> Option<u8>, mut handle: impl FnMut(u8)) -> ! {
    loop {
        if let Some(request) = next() {
            handle(request);
        }
    }
}

/// `while true` left by `break`.
pub fn digit_count(mut n: u64) -> u32 {
    let mut digits = 1;
    while true {
        if n < 10 {
            break;
        }
        n /= 10;
        digits += 1;
    }
    digits
}

/// `for` and `?` desugarings.
pub fn checked_total(prices: &[u32]) -> Option<u32> {
    let mut total = 0u32;
    for &price in prices {
        total = total.checked_add(price)?;
    }
    Some(total)
}

async fn lookup(key: u8) -> Option<u8> {
    key.checked_mul(2)
}

/// `.await` desugaring on a future that is always ready.
pub async fn fetch_or_default(key: u8) -> u8 {
    match lookup(key).await {
        Some(value) => value,
        None => 7,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    #[default]
    Dot,
    Line(u8),
    Rect {
        w: u8,
        h: u8,
    },
}

/// Derived impls.
pub fn larger_shape(a: &Shape, b: &Shape) -> Shape {
    if a == b {
        Shape::default()
    } else if a > b {
        a.clone()
    } else {
        b.clone()
    }
}

/// Wildcard arm required by a `non_exhaustive` std enum.
pub fn fence_cost(order: Ordering) -> u8 {
    match order {
        Ordering::Relaxed => 0,
        Ordering::Acquire | Ordering::Release => 1,
        Ordering::AcqRel => 2,
        Ordering::SeqCst => 3,
        _ => 4,
    }
}
