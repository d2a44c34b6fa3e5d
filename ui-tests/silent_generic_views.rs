//! A generic value that is also seen as another type.

pub mod chunk_restore {
    pub fn f<const N: usize>(s: &mut [u8]) -> u8 {
        let Some(&saved) = s.first_chunk::<N>() else {
            return 0;
        };
        let old = s[7];
        s[7] ^= 1;
        *s.first_chunk_mut::<N>().unwrap() = saved;
        if s[7] != old {
            1
        } else {
            2
        }
    }
}

pub mod try_into_copy {
    pub fn f<const N: usize>(dst: &mut [u8], src: &[u8]) -> u8 {
        let d: &mut [u8; N] = (&mut dst[..N]).try_into().unwrap();
        *d = src[..N].try_into().unwrap();
        if dst[4] != src[4] {
            1
        } else {
            2
        }
    }
}

pub mod unsized_box {
    pub struct Node<T: ?Sized> {
        pub seen: bool,
        pub id: u32,
        pub value: T,
    }
    pub fn f<T: std::fmt::Debug + 'static>(value: T) -> u8 {
        let n: Box<Node<dyn std::fmt::Debug>> = Box::new(Node {
            seen: true,
            id: 0,
            value,
        });
        if n.seen {
            1
        } else {
            2
        }
    }
}

pub mod unsized_dyn {
    pub struct Node<T: ?Sized> {
        pub seen: bool,
        pub id: u32,
        pub value: T,
    }
    fn visit(n: &mut Node<dyn std::fmt::Debug + '_>) {
        n.seen = true
    }
    pub fn f<T: std::fmt::Debug>(n: &mut Node<T>) -> u8 {
        if n.seen {
            return 0;
        }
        visit(n);
        if n.seen {
            1
        } else {
            2
        }
    }
}

pub mod unsized_dyn_local {
    pub struct Node<T: ?Sized> {
        pub seen: bool,
        pub id: u32,
        pub value: T,
    }
    fn visit(n: &mut Node<dyn std::fmt::Debug + '_>) {
        n.seen = true
    }
    pub fn f<T: std::fmt::Debug>(value: T) -> u8 {
        let mut n = Node {
            seen: false,
            id: 0,
            value,
        };
        visit(&mut n);
        if n.seen {
            1
        } else {
            2
        }
    }
}

pub mod unsized_repr_c {
    #[repr(C)]
    pub struct Packet<S: ?Sized> {
        pub kind: u8,
        pub len: u32,
        pub body: S,
    }
    fn set(p: &mut Packet<[u8]>) {
        p.len = 1
    }
    pub fn f<const N: usize>(body: [u8; N]) -> u8 {
        let mut p = Packet {
            kind: 7,
            len: 0,
            body,
        };
        set(&mut p);
        if p.len == 1 {
            1
        } else {
            2
        }
    }
}

pub mod unsized_view {
    pub struct Buf<S: ?Sized> {
        pub open: bool,
        pub len: u32,
        pub data: S,
    }
    impl Buf<[u8]> {
        fn begin(&mut self) {
            self.open = true
        }
    }
    pub fn f<const N: usize>(b: &mut Buf<[u8; N]>) -> u8 {
        if b.open {
            return 0;
        }
        let view: &mut Buf<[u8]> = b;
        view.begin();
        if b.open {
            1
        } else {
            2
        }
    }
}
