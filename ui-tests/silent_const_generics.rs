//! Arrays whose length is a parameter.

pub fn any_length<const N: usize>(a: [u8; N], i: usize) -> u8 {
    if i < a.len() && i > 100 {
        1
    } else {
        2
    }
}

pub fn written_anywhere<const N: usize>(i: usize) -> u8 {
    let mut a = [0u8; N];
    a[i] = 1;
    if a[0] == 1 {
        1
    } else {
        2
    }
}

pub fn beside_a_field<const N: usize>(i: usize) -> u8 {
    let mut a = ([0u8; N], 0u8);
    a.0[i] = 1;
    a.1 = 7;
    if a.0[i] == 1 {
        1
    } else {
        2
    }
}

pub struct Buf<const N: usize> {
    d: [u8; N],
    len: usize,
    e: [u8; N],
}

pub fn overwritten<const N: usize>(b: &mut [u8; N], c: [u8; N]) -> u8 {
    b[100] = 1;
    *b = c;
    if b[100] == 1 {
        1
    } else {
        2
    }
}

pub fn lent<const N: usize>(b: &mut [u8; N], f: fn(&mut [u8; N])) -> u8 {
    b[100] = 1;
    f(b);
    if b[100] == 1 {
        1
    } else {
        2
    }
}

pub fn nested<const N: usize>(b: &mut [[u8; N]; 2], i: usize, j: usize) -> u8 {
    b[0][i] = 1;
    b[1][j] = 2;
    if b[0][i] == 1 {
        1
    } else {
        2
    }
}

pub fn lent_local<const N: usize>(f: fn(&mut [u8; N])) -> u8 {
    let mut b = [0; N];
    f(&mut b);
    if b[100] == 0 {
        1
    } else {
        2
    }
}
