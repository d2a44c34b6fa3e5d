//! Aliasing, punning, generic layouts and exits. Nothing here may get a warning.
#![allow(warnings)]
use std::future::Future;
use std::{any::*, cell::*, hint::black_box as bb, mem::*, rc::Rc};
unsafe fn poke(a: &[usize]) {
    for &p in a.iter().rev() {
        let f: unsafe fn(usize) = bb(poke1);
        f(p)
    }
}
unsafe fn poke1(p: usize) {
    *(p as *mut u8) = 1
}
pub fn exposed(f: unsafe fn(&usize)) -> u8 {
    let mut x = 0u8;
    let a = &raw mut x as usize;
    unsafe { f(&a) };
    if x == 1 {
        1
    } else {
        2
    }
}
pub fn exposed_mut(f: unsafe fn(&mut [usize; 4])) -> u8 {
    let mut x = 0u8;
    let mut a = [&raw mut x as usize, 0, 0, 0];
    unsafe { f(&mut a) };
    if x == 1 {
        1
    } else {
        2
    }
}
#[repr(C)]
pub struct Req {
    pub addr: u64,
    pub len: u64,
    pub a: u64,
    pub b: u64,
    pub c: [u64; 20],
}
pub fn exposed_req(f: unsafe fn(&Req)) -> u8 {
    let mut x = [0u8; 4];
    let r = Req {
        addr: x.as_mut_ptr() as u64,
        len: 4,
        a: 0,
        b: 0,
        c: [0; 20],
    };
    unsafe { f(&r) };
    if x[0] == 1 {
        1
    } else {
        2
    }
}
pub fn exposed_param(x: &mut u8, f: unsafe fn(&usize)) -> u8 {
    *x = 0;
    let a = x as *mut u8 as usize;
    unsafe { f(&a) };
    if *x == 1 {
        1
    } else {
        2
    }
}
pub fn tb_reserved(f: fn(&mut u8) -> *mut u8) -> u8 {
    let mut x = 0u8;
    let p = f(&mut x);
    let a = x;
    unsafe { *p = a ^ 1 };
    if x != a {
        1
    } else {
        2
    }
}
pub fn cell_via_mut(f: fn(&mut Cell<u8>) -> *const Cell<u8>) -> u8 {
    let mut x = Cell::new(0);
    let p = f(&mut x);
    let a = x.get();
    unsafe { (*p).set(a ^ 1) };
    if x.get() != a {
        1
    } else {
        2
    }
}
pub fn zst_len<T>(s: &[T]) -> u8 {
    if s.len() > isize::MAX as usize {
        1
    } else {
        2
    }
}
pub fn zst_vec<T>(s: &Vec<T>) -> u8 {
    if s.len() as u64 > i64::MAX as u64 {
        1
    } else {
        2
    }
}
pub fn zst_iter<T>(s: &[T]) -> u8 {
    if s.iter().len() as u64 > i64::MAX as u64 {
        1
    } else {
        2
    }
}
pub fn zst_range<T>(s: &[T]) -> u8 {
    let r = s.as_ptr_range();
    if s.len() == 1 {
        if r.is_empty() {
            1
        } else {
            3
        }
    } else {
        2
    }
}
pub fn zst_addr<T>(s: &[T; 2]) -> u8 {
    if &s[0] as *const T as usize == &s[1] as *const T as usize {
        1
    } else {
        2
    }
}
pub fn zst_field<T>(s: &(T, T)) -> u8 {
    if &s.0 as *const T as usize == &s.1 as *const T as usize {
        1
    } else {
        2
    }
}
pub fn stride<T>(s: &[T; 2]) -> u8 {
    if (&s[1] as *const T as usize).wrapping_sub(&s[0] as *const T as usize) == 3 {
        1
    } else {
        2
    }
}
pub fn zst_opt_ptr<T>(s: &[T; 2]) -> u8 {
    if Some(&s[0] as *const T) == Some(&s[1] as *const T) {
        1
    } else {
        2
    }
}
pub fn lay<T>() -> u8 {
    let l = std::alloc::Layout::new::<T>();
    if l.size() == 3 {
        1
    } else {
        2
    }
}
pub fn sov<T: ?Sized>(t: &T, n: usize) -> u8 {
    if n == 3 && size_of_val(t) == n {
        1
    } else {
        2
    }
}
pub fn tid<T: 'static, U: 'static>(b: bool) -> u8 {
    if b && TypeId::of::<T>() == TypeId::of::<U>() {
        1
    } else {
        2
    }
}
pub fn down<T: Any>(t: &T) -> u8 {
    if let Some(_) = (t as &dyn Any).downcast_ref::<u8>() {
        1
    } else {
        2
    }
}
pub fn self_eq<T: PartialEq>(t: &[T]) -> u8 {
    if t == t {
        1
    } else {
        2
    }
}
pub fn rc_eq<T: PartialEq>(t: &Rc<T>) -> u8 {
    if t == t {
        1
    } else {
        2
    }
}
pub fn f_eq(t: &[f32]) -> u8 {
    if t == t {
        1
    } else {
        2
    }
}
pub fn disc<T>(a: &T, b: &T) -> u8 {
    if discriminant(a) == discriminant(b) {
        1
    } else {
        2
    }
}
pub unsafe fn tcopy<T>(a: &Option<T>) -> u8 {
    if a.is_none() {
        if transmute_copy::<_, u8>(a) == 2 {
            1
        } else {
            3
        }
    } else {
        2
    }
}
pub unsafe fn zeroed_opt<T>() -> u8 {
    let o: Option<T> = zeroed();
    if o.is_some() {
        1
    } else {
        2
    }
}
pub union U<T: Copy> {
    t: T,
    b: [u8; 32],
}
pub unsafe fn un<T: Copy>(t: T) -> u8 {
    let mut u = U { b: [0; 32] };
    u.t = t;
    if u.b[31] == 1 {
        1
    } else {
        2
    }
}
pub unsafe fn wr<T>(t: T) -> u8 {
    let mut b = [0u64; 8];
    *(b.as_mut_ptr() as *mut T) = t;
    if b[7] == 1 {
        1
    } else {
        2
    }
}
pub unsafe fn wr2<T: Copy>(t: T) -> u8 {
    let mut b = [0u64; 8];
    let r: &mut T = transmute(&mut b);
    *r = t;
    if b[7] == 1 {
        1
    } else {
        2
    }
}
pub fn arr_n<const N: usize>(a: [u8; N], i: usize) -> u8 {
    if i < a.len() && i > 100 {
        1
    } else {
        2
    }
}
pub fn arr_n2<const N: usize>(i: usize) -> u8 {
    let mut a = [0u8; N];
    a[i] = 1;
    if a[0] == 1 {
        1
    } else {
        2
    }
}
pub fn arr_n3<const N: usize>(i: usize) -> u8 {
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
pub fn arr_n5<const N: usize>(b: &mut [u8; N], c: [u8; N]) -> u8 {
    b[100] = 1;
    *b = c;
    if b[100] == 1 {
        1
    } else {
        2
    }
}
pub fn arr_n6<const N: usize>(b: &mut [u8; N], f: fn(&mut [u8; N])) -> u8 {
    b[100] = 1;
    f(b);
    if b[100] == 1 {
        1
    } else {
        2
    }
}
pub fn arr_n7<const N: usize>(b: &mut [[u8; N]; 2], i: usize, j: usize) -> u8 {
    b[0][i] = 1;
    b[1][j] = 2;
    if b[0][i] == 1 {
        1
    } else {
        2
    }
}
pub fn arr_n8<const N: usize>(f: fn(&mut [u8; N])) -> u8 {
    let mut b = [0; N];
    f(&mut b);
    if b[100] == 0 {
        1
    } else {
        2
    }
}
pub trait K {
    const C: u8;
}
pub fn twins<T: K, V: K>(x: u8) -> u8 {
    let a = {
        struct A<T, V>(T, V);
        impl<T: K, V> K for A<T, V> {
            const C: u8 = T::C;
        }
        <A<T, V>>::C
    };
    let b = {
        struct A<T, V>(T, V);
        impl<T, V: K> K for A<T, V> {
            const C: u8 = V::C;
        }
        <A<T, V>>::C
    };
    if x == a {
        if x == b {
            1
        } else {
            3
        }
    } else {
        2
    }
}
pub fn fmax(a: f32) -> u8 {
    if a.max(-a).to_bits() == 0x8000_0000 {
        1
    } else {
        2
    }
}
pub fn fnan2(a: f32) -> u8 {
    if a == 0.0 {
        if (a / a).is_sign_negative() {
            1
        } else {
            3
        }
    } else {
        2
    }
}
pub fn npot(a: u8) -> u8 {
    if a.next_power_of_two() == 0 {
        1
    } else {
        2
    }
}
pub fn pw(a: u8) -> u8 {
    if a > 0 && a.pow(2) == 0 {
        1
    } else {
        2
    }
}
pub fn nmo(a: u8) -> u8 {
    if a.next_multiple_of(16) < a {
        1
    } else {
        2
    }
}
pub fn rf(a: u8) -> u8 {
    let mut r = a..;
    r.next();
    if r.start < a {
        1
    } else {
        2
    }
}
pub fn radd(a: &u8, b: &u8) -> u8 {
    if a + b < *a {
        1
    } else {
        2
    }
}
pub fn dbg_side(mut a: u8) -> u8 {
    let b = a;
    debug_assert!({
        a ^= 1;
        true
    });
    if a == b {
        1
    } else {
        2
    }
}
pub fn asm1() -> u8 {
    let mut x = 0u64;
    unsafe { std::arch::asm!("inc {0}", inout(reg) x) };
    if x == 1 {
        1
    } else {
        2
    }
}
pub fn asm2(b: bool) -> u8 {
    let mut x = 0;
    unsafe { std::arch::asm!("jmp {}", label { x = 1; }) };
    if b && x == 1 {
        1
    } else {
        2
    }
}
#[track_caller]
pub fn loc(n: u32) -> u8 {
    if n == 7777 && std::panic::Location::caller().line() == n {
        1
    } else {
        2
    }
}
pub fn unwind(f: fn()) -> u8 {
    let mut x = 0;
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        x = 1;
        f();
        x = 0
    }));
    if x == 1 {
        1
    } else {
        2
    }
}
pub fn pure1(s: &mut [u8]) -> u8 {
    if s.contains(&1) {
        return 0;
    }
    s.fill(1);
    if s.contains(&1) {
        1
    } else {
        2
    }
}
pub fn pure2(s: &mut String) -> u8 {
    if s.contains('a') {
        return 0;
    }
    s.make_ascii_lowercase();
    if s.contains('a') {
        1
    } else {
        2
    }
}
pub fn pure3(s: &str, c: char) -> u8 {
    let mut p = ['a'];
    if s.contains(&p) {
        return 0;
    }
    p[0] = c;
    if s.contains(&p) {
        1
    } else {
        2
    }
}
pub fn pure4(s: &mut [u8; 2]) -> u8 {
    s[0] = b'a';
    s[1] = b'b';
    let a = s.trim_ascii()[0];
    s[0] = b'c';
    if s.trim_ascii()[0] == a {
        1
    } else {
        2
    }
}
pub fn pure5(s: &[[u8; 1]], mut k: [u8; 1]) -> u8 {
    if s.contains(&k) {
        return 0;
    }
    k[0] ^= 1;
    if s.contains(&k) {
        1
    } else {
        2
    }
}
pub async fn as1(f: impl Future<Output = ()>, c: &Cell<u8>) -> u8 {
    c.set(0);
    f.await;
    if c.get() == 1 {
        1
    } else {
        2
    }
}
pub async fn as2() -> u8 {
    let mut x = 0;
    let r = &mut x;
    async { *r = 1 }.await;
    if x == 1 {
        1
    } else {
        2
    }
}
pub async fn as3() -> u8 {
    let mut x = 0;
    let mut c = async || {
        x += 1;
        if x == 2 {
            1
        } else {
            2
        }
    };
    c().await;
    c().await
}
pub async fn as4(c: Cell<u8>) -> u8 {
    let a = c.get();
    async { c.set(3) }.await;
    if c.get() == a {
        1
    } else {
        2
    }
}
pub fn clo() -> impl FnMut() -> u8 {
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
pub fn cap(n: usize) -> u8 {
    let mut v: Vec<u8> = Vec::new();
    let c = Some(&v).map(Vec::capacity);
    if c == Some(n) {
        1
    } else {
        2
    }
}
pub trait D {
    fn n(&self) -> u8 {
        0
    }
    fn g(&self) -> u8 {
        if self.n() == 1 {
            1
        } else {
            2
        }
    }
}
pub fn dy(d: &dyn D) -> u8 {
    if d.n() == 1 {
        1
    } else {
        2
    }
}
#[repr(i8)]
#[derive(Clone, Copy)]
pub enum Ng {
    A = -128,
    B = -1,
    C = 127,
}
pub fn ng(e: Ng) -> u8 {
    if e as i32 == -1 {
        1
    } else if e as u64 > 200 {
        2
    } else {
        3
    }
}
pub fn oo(e: Option<Option<Ng>>) -> u8 {
    match e {
        None => 0,
        Some(None) => 1,
        Some(Some(Ng::A)) => 2,
        Some(Some(Ng::B)) => 3,
        Some(Some(Ng::C)) => 4,
    }
}
pub struct Dst<T: ?Sized> {
    a: u8,
    t: T,
}
pub fn dst<T: ?Sized>(d: &mut Dst<T>, f: fn(&mut T)) -> u8 {
    let a = d.a;
    f(&mut d.t);
    if a == 1 {
        1
    } else {
        2
    }
}
pub fn loop_doom(v: &[u8]) -> u8 {
    let mut i = 0;
    loop {
        if i == 3 {
            return 0;
        }
        if v.len() < 2 {
            i += 1;
            continue;
        }
        return v[5];
    }
}
struct Exit;
impl Drop for Exit {
    fn drop(&mut self) {
        std::process::exit(0)
    }
}
pub fn drop_exit(o: Option<u8>) -> u8 {
    if o.is_none() {
        let _e = Exit;
    }
    o.unwrap()
}
pub fn exec_then(o: Option<u8>) -> u8 {
    use std::os::unix::process::CommandExt;
    if o.is_none() {
        let _ = std::process::Command::new("true").exec();
    }
    o.unwrap()
}
pub fn serve(o: Option<u8>, l: &std::net::TcpListener) -> u8 {
    if o.is_none() {
        l.incoming().count();
    }
    o.unwrap()
}
