//! Prices for a parcel service, with two bugs for `cargo bicd` to find.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    Local,
    Abroad,
}

/// The postage in cents.
pub fn postage(grams: u32, zone: Zone) -> u32 {
    let price = if grams <= 500 {
        450
    } else if grams > 2_000 {
        1_200
    } else if grams > 20_000 {
        4_900
    } else {
        700
    };
    match zone {
        Zone::Local => price,
        Zone::Abroad => price * 3,
    }
}

/// Each sender's part of a shared bill, rounded up.
pub fn share(cents: u32, senders: u32) -> u32 {
    let part = cents / senders;
    if part * senders < cents {
        part + 1
    } else {
        part
    }
}

/// The percentage that a voucher such as `SHIP20` takes off.
pub fn discount(voucher: &str) -> Option<u8> {
    match voucher.strip_prefix("SHIP")?.as_bytes() {
        b"FREE" => Some(100),
        &[tens @ b'1'..=b'5', b'0'] => Some((tens - b'0') * 10),
        _ => None,
    }
}
