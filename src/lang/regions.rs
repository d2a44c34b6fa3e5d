//! The analysed crate's functions and source regions, as the driver reports them.

use super::ast::RegionId;
use crate::wire;

wire! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct SourceMap {
        pub crate_name: String,
        /// As rustc names them: relative to the workspace root, or absolute.
        pub files: Vec<String>,
        pub functions: Vec<Function>,
        pub regions: Vec<Region>,
    }

    /// Lines and columns count from 1, columns in characters, and the end is exclusive.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Span {
        /// An index into [`SourceMap::files`].
        pub file: u32,
        pub line: u32,
        pub column: u32,
        pub end_line: u32,
        pub end_column: u32,
    }

    /// A function, method, closure or `async` body.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Function {
        /// Its path within the crate, as users write it.
        pub name: String,
        /// rustc's index of its definition, by which a dependent crate finds it.
        pub definition: u32,
        pub span: Span,
        /// Whether a derive wrote it. Its regions then stay out of the totals.
        pub derived: bool,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Region {
        /// An index into [`SourceMap::functions`], whose regions are contiguous.
        pub function: u32,
        pub kind: RegionKind,
        pub anchor: Anchor,
        pub span: Span,
        /// One line without line numbers, for a test's comment: "`len > 3` is true".
        pub description: String,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum RegionKind {
        /// The start of a function.
        Entry,
        /// An arm of `if`, `match`, `while` or `let else`, written or implied.
        Arm,
        /// Any other outcome of a test: half of an `&&`, a `?`, the end of a `for`.
        Edge,
        /// The failure of an overflow, division or index check. A goal, but not in the totals.
        Failure,
    }

    /// Where the region's mark goes, by the numbers of the function's MIR blocks.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Anchor {
        Block(u32),
        Edge { from: u32, to: u32 },
        /// The failing side of the `Assert` that ends this block.
        FailedAssert(u32),
    }
}

impl SourceMap {
    pub fn region(&self, id: RegionId) -> &Region {
        &self.regions[id.index()]
    }
}
