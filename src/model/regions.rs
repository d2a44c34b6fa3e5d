//! The analysed crate's functions and source regions, as the driver reports them.

use super::wire::wire;
use crate::lang::ast::{Loan, ProcId, Program, RegionId};

wire! {
    /// One compiled target, with every function body lowered for proving.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Analysis {
        pub source: SourceMap,
        pub program: Program,
        /// One for each of [`SourceMap::functions`].
        pub bodies: Vec<Body>,
        /// By procedure: the references among its parameters that promise something.
        pub references: Vec<Vec<Reference>>,
        /// Whether its pointers and `usize`s have 32 bits, and not 64.
        pub is_narrow: bool,
    }

    /// A function, ready to be proved for all of its arguments.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Body {
        /// There is none for what a derive wrote.
        pub procedure: Option<ProcId>,
        /// What [`crate::lang::ast::Hint::At`] refers to.
        pub sites: Vec<Site>,
        pub facts: Vec<Fact>,
        /// The statements under `#[cfg]`, whether they were compiled or not.
        pub conditional: Vec<Span>,
        /// What the `for` loops iterate over, where that is made only of constants.
        pub fixed: Vec<Span>,
        /// Whether it names what another target may replace, or a type that has a `Drop` only in some configurations.
        pub is_unsettled: bool,
        /// Whether it names a type, function or macro of another crate than std.
        pub uses_dependency: bool,
    }

    /// Where some of a procedure's statements come from.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Site {
        /// An index into [`Body::facts`].
        pub fact: Option<u32>,
        /// A call or a checked operation that the author wrote, and expects to come back from.
        pub attempt: Option<Span>,
    }

    /// A piece of source that a warning can point at as one of its reasons.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Fact {
        pub kind: FactKind,
        pub span: Span,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub enum FactKind {
        Condition,
        /// The test of a pattern.
        Pattern,
        /// What a `for` loop iterates over.
        Iteration,
        /// A `let` or an assignment, with what it gives a value to, quoted.
        Definition(String),
        Assertion,
        Statement,
    }

    /// A `&mut T` where `T: Unpin`, or a `&T` where `T: Freeze`.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Reference {
        /// Which parameter it is. For an inner reference, its offset within the outer referent.
        pub at: u64,
        pub loan: Loan,
        pub size: Option<u64>,
        pub inner: Vec<Reference>,
    }

    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct SourceMap {
        pub crate_name: String,
        /// As rustc names them: relative to the workspace root, or absolute.
        pub files: Vec<String>,
        pub functions: Vec<Function>,
        pub regions: Vec<Region>,
        /// In the order of their functions.
        pub branches: Vec<Branch>,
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
        /// Whether a derive wrote it, or it is a closure in a dependency's macro. Its regions then stay out of the totals.
        pub derived: bool,
        /// Whether it takes text or bytes, and returns a `Result` or an `Option`. Its callers then expect no panic.
        pub parses: bool,
        /// Whether its docs, or those of its trait's method, have a section `# Panics`.
        pub announces_panics: bool,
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
        /// The lines of its function's file that have code which runs from here up to the next region.
        pub lines: Vec<u32>,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum RegionKind {
        /// The start of a function.
        Entry,
        /// An arm of `if`, `match`, `while`, `for` or `let else`, written or implied.
        Arm,
        /// Any other outcome of a test: half of an `&&`, a `?`, an assertion.
        Edge,
        /// The failure of an overflow, division or index check, or a panic in another crate's function. A goal, but not in the totals.
        Failure,
    }

    /// Where the region's mark goes, by the numbers of the function's MIR blocks.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Anchor {
        Block(u32),
        Edge { from: u32, to: u32 },
        /// The failing side of the `Assert` that ends this block.
        FailedAssert(u32),
        /// The way out of the call that ends this block, if that panics. An `expect` is meant to.
        FailedCall { block: u32, is_expect: bool },
    }

    /// A choice between arms, with what a warning about one of them needs.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Branch {
        /// An index into [`SourceMap::functions`].
        pub function: u32,
        pub kind: BranchKind,
        /// The condition, or what is matched or iterated over.
        pub condition: Span,
        /// Whether a macro wrote it, or made several copies of it.
        pub generated: bool,
        /// Those that have a region, in source order.
        pub arms: Vec<Arm>,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum BranchKind { If, ElseIf, While, For, Match, LetElse }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Arm {
        pub region: RegionId,
        pub role: Role,
        /// The guard of a `match` arm.
        pub guard: Option<Span>,
        /// Whether it is the `_` of a `match`, without a guard.
        pub is_wildcard: bool,
        /// Whether it is wanted even if it is dead: it only panics, or the compiler demands it.
        pub defensive: bool,
        pub idiom: Option<Idiom>,
    }

    /// A way of writing that makes a dead arm wanted, if the proof has the reasons that go with it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Idiom {
        /// It handles the failure of one of the crate's functions, or turns an outcome of one into an `Err`;
        /// or it only goes on with the next iteration after any failure.
        HandlesFailure,
        /// It is what is left after a chain of tests, and is empty or only gives an error.
        ClosesChain,
        /// Later blocks are written like the one that it belongs to.
        FirstOfAlike,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Role {
        /// Runs when the condition holds, or the pattern matches.
        Then,
        Else,
        /// The missing `else` of an `if`, or the end of a loop.
        ImpliedElse,
    }
}

impl Span {
    /// Its file, line and column, which order places within a file.
    pub fn start(self) -> (u32, u32, u32) {
        (self.file, self.line, self.column)
    }

    pub fn end(self) -> (u32, u32, u32) {
        (self.file, self.end_line, self.end_column)
    }

    /// Whether the other starts within it.
    pub fn contains(self, other: Span) -> bool {
        self.start() <= other.start() && other.start() < self.end()
    }

    pub fn overlaps(self, other: Span) -> bool {
        self.start() < other.end() && other.start() < self.end()
    }
}

impl SourceMap {
    /// With another crate's files, functions and regions after its own.
    pub fn joined(&self, other: &SourceMap) -> SourceMap {
        let (mut all, mut other) = (self.clone(), other.clone());
        let shift = |span: &mut Span| span.file += self.files.len() as u32;
        other
            .functions
            .iter_mut()
            .for_each(|it| shift(&mut it.span));
        for region in &mut other.regions {
            shift(&mut region.span);
            region.function += self.functions.len() as u32;
        }
        for branch in &mut other.branches {
            shift(&mut branch.condition);
            branch.function += self.functions.len() as u32;
            for arm in &mut branch.arms {
                arm.guard.iter_mut().for_each(shift);
                arm.region = RegionId::new(arm.region.index() + self.regions.len());
            }
        }
        all.files.extend(other.files);
        all.functions.extend(other.functions);
        all.regions.extend(other.regions);
        all.branches.extend(other.branches);
        all
    }

    pub fn region(&self, id: RegionId) -> &Region {
        &self.regions[id.index()]
    }

    /// The indices of a function's regions. The first is its entry.
    pub fn regions_of(&self, function: u32) -> std::ops::Range<usize> {
        let start = |function| self.regions.partition_point(|it| it.function < function);
        start(function)..start(function + 1)
    }

    pub fn branches_of(&self, function: u32) -> &[Branch] {
        let start = |function| self.branches.partition_point(|it| it.function < function);
        &self.branches[start(function)..start(function + 1)]
    }
}
