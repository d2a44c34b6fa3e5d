//! Calls whose results may differ from one time to the next.

fn spend(coins: &mut u8) -> bool {
    if *coins == 0 {
        false
    } else {
        *coins -= 1;
        true
    }
}

/// Side effects in a repeated condition.
pub fn rides(mut coins: u8) -> u8 {
    if !spend(&mut coins) {
        0
    } else if !spend(&mut coins) {
        1
    } else {
        2
    }
}

/// Generic `T` whose result may differ between two calls.
pub fn arity<T: Iterator>(mut items: T) -> u8 {
    if items.next().is_none() {
        return 0;
    }
    if items.next().is_none() {
        1
    } else {
        2
    }
}

pub trait Sensor {
    fn level(&self) -> u8;
}

/// `dyn Trait` method whose result may differ between two calls.
pub fn debounce(sensor: &dyn Sensor) -> char {
    if sensor.level() < 10 {
        return 'L';
    }
    if sensor.level() < 10 {
        '~'
    } else {
        'H'
    }
}

/// Function pointer whose result may differ between two calls.
pub fn elapsed(clock: fn() -> u64) -> Option<u64> {
    let start = clock();
    let end = clock();
    if end > start {
        Some(end - start)
    } else {
        None
    }
}

/// `FnMut` whose result may differ between two calls.
pub fn attempts_needed(mut connect: impl FnMut() -> bool) -> u8 {
    if connect() {
        1
    } else if connect() {
        2
    } else {
        0
    }
}

extern "C" {
    fn rand() -> std::ffi::c_int;
}

/// `extern "C"` call whose result may differ between two calls.
pub fn coin_run() -> u8 {
    if unsafe { rand() } % 2 == 0 {
        return 0;
    }
    if unsafe { rand() } % 2 == 0 {
        1
    } else {
        2
    }
}

pub fn closure_with_state() -> impl FnMut() -> u8 {
    let mut first = true;
    move || {
        if first {
            first = false;
            1
        } else {
            2
        }
    }
}
