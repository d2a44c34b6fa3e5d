//! A library's public interface, with every generic parameter chosen, as the driver reports it.
//!
//! Source text here is a *snippet*: Rust with four marks. `«a::b::C»` is a path that a `use` line
//! can shorten, and `‹a::T›` stands for nothing but needs that trait in scope. In a call, `$0` is
//! the first argument, and `@0` is the same as a place: for a reference, what it refers to.

use super::forms::Form;
use super::wire::wire;

wire! {
    /// An index into [`Api::types`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct TypeId(pub u32);

    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Api {
        /// The first is `String`.
        pub types: Vec<Type>,
        pub calls: Vec<Call>,
        pub constants: Vec<Constant>,
        /// Why no call names a function, by its index in the source map.
        pub uncalled: Vec<(u32, Uncalled)>,
        /// Each function of the source map, with one that it may call.
        pub call_graph: Vec<(u32, u32)>,
        /// Whether a `#[global_allocator]` is linked, whose code even an empty test runs.
        pub has_allocator: bool,
        pub fakes: Vec<Fake>,
        pub watches: Vec<Watch>,
        /// The helper module that builds the runtime of a package which has one.
        pub runtime: Option<String>,
        /// The one that has a value of each kind that serde knows.
        pub data_model: Option<String>,
        /// What each derived `deserialize` function reads, by its path.
        pub forms: Vec<(String, Form)>,
    }

    /// A way to make a value whose use a test can see afterwards, such as the sending end of a channel.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Watch {
        pub ty: TypeId,
        /// Gives such a value, and a watcher.
        pub make: String,
        /// A pattern that names the two.
        pub names: String,
        /// Gets from the watcher `@0` what has happened.
        pub read: String,
        pub seen: TypeId,
    }

    /// A type that a test defines, to meet a bound.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Fake {
        pub name: String,
        /// A snippet with the type and its impl.
        pub definition: String,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Type {
        /// As a test writes it: without lifetimes, and with `_` for what has no name.
        pub text: String,
        /// As a recipe's signature writes it, if it can: every lifetime is `'static`.
        pub signature: Option<String>,
        pub kind: TypeKind,
        pub traits: Traits,
        /// A `Vec` of its items, if it is an iterator.
        pub collected: Option<TypeId>,
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Traits {
        pub debug: bool,
        pub display: bool,
        pub partial_eq: bool,
        pub clone: bool,
        pub copy: bool,
        /// Whether dropping it may do more than free memory.
        pub drop: bool,
        /// Whether it can change behind a shared reference.
        pub cell: bool,
        /// Whether it points to something that can, as a channel's end does.
        pub is_handle: bool,
        /// Whether it has a lifetime.
        pub borrows: bool,
        /// Whether it is the library's, and holds a value of a dependency's.
        pub holds_foreign: bool,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub enum TypeKind {
        Bool,
        Char,
        Int { width: u8, signed: bool },
        Float(u8),
        Str,
        String,
        Slice(TypeId),
        Vec(TypeId),
        Array { element: TypeId, length: u32 },
        Tuple(Vec<TypeId>),
        /// `lasting` says that the signature demands `'static`.
        Ref { target: TypeId, mutable: bool, lasting: bool },
        /// `Box`, `Rc` or `Arc`.
        Pointer { path: String, target: TypeId },
        Adt(Adt),
        /// A trait object, and some types that can stand behind it.
        Dyn(Vec<TypeId>),
        /// Stands for a closure. Unless it `captures`, it must coerce to a function pointer.
        Closure { parameters: Vec<TypeId>, result: TypeId, captures: bool },
        /// `impl Trait`, a raw pointer, a union or `!`.
        Opaque,
    }

    /// A struct or an enum.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Adt {
        /// Empty if users cannot name it.
        pub path: String,
        /// Such as `::<u8>`, or empty.
        pub turbofish: String,
        pub family: Family,
        pub is_enum: bool,
        /// Whether `variants` lists them all.
        pub exhaustive: bool,
        /// Whether it implements `Drop` itself, so that nothing can be moved out of it.
        pub has_destructor: bool,
        /// Whether `==` compares the fields and does nothing else.
        pub derived_eq: bool,
        /// Those that users can name. A struct has one.
        pub variants: Vec<Variant>,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Family {
        Option, Result, Cow, Std, User,
        /// An implementor that a test defines, or a part of one.
        Fake,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Variant {
        pub name: String,
        pub style: Style,
        /// The public ones.
        pub fields: Vec<Field>,
        /// Whether `fields` lists them all, so that users can write a value.
        pub complete: bool,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Style { Unit, Tuple, Named }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Field {
        pub name: String,
        pub ty: TypeId,
    }

    /// One instance of a function that users can call.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Call {
        /// Unique among the calls.
        pub name: String,
        pub role: Role,
        /// Ways to write it, plainest first. Only formatting traits have several.
        pub forms: Vec<String>,
        pub parameters: Vec<Parameter>,
        pub result: TypeId,
        pub receiver: Receiver,
        /// Whether its body seems unable to panic or to have a side effect.
        pub plain: bool,
        pub is_deprecated: bool,
        /// Whether a statement may leave its result unused without a warning.
        pub may_discard: bool,
        /// Whether it gives a future, of which `result` is the output.
        pub is_async: bool,
        /// That of the type which it was given to deserialise.
        pub reads: Option<Form>,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Role {
        /// A call to test, of this function of the source map. Instances of the same source code
        /// have rising ranks, the most useful first.
        Target { function: u32, rank: u32 },
        /// It only builds or inspects values for other calls.
        Helper,
        /// Builds a value of a type that the catalogue knows, such as one of std.
        StdMaker,
        /// Inspects a value of a std type.
        StdGetter,
    }

    /// What the first parameter is to the function.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Receiver {
        /// Just an argument.
        None,
        /// `self` in a method of the type's own.
        Inherent,
        Trait,
        /// `self` in `Iterator::next`.
        Iterator,
        /// `self` in a trait that tells nothing new about a value, such as `Hash` or `Display`.
        Incidental,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Parameter {
        pub name: String,
        pub ty: TypeId,
        /// Whether the call fixes this type, so that the argument need not spell it out.
        pub fixed: bool,
    }

    /// A public constant or immutable static.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Constant {
        pub text: String,
        pub ty: TypeId,
        /// The value of an integer.
        pub bits: Option<u128>,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Uncalled {
        Private,
        Unsafe,
        /// No type that we tried meets its bounds.
        Bounds,
        /// A macro wrote the same code for other types, and those are called.
        Repeated,
    }
}

impl TypeId {
    pub const STRING: TypeId = TypeId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Api {
    pub fn ty(&self, id: TypeId) -> &Type {
        &self.types[id.index()]
    }

    pub fn kind(&self, id: TypeId) -> &TypeKind {
        &self.ty(id).kind
    }

    /// What a reference refers to, or else the type itself.
    pub fn referent(&self, id: TypeId) -> TypeId {
        match self.kind(id) {
            TypeKind::Ref { target, .. } => *target,
            _ => id,
        }
    }
}

impl Call {
    /// Whether it formats into a buffer that may be too small, and gives only whether that failed.
    pub fn fills_buffer(&self) -> bool {
        self.forms[0].contains("write!(buffer")
    }
}
