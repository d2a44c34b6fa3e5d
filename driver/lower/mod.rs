//! MIR to the simple language: the program, grown from its roots through calls and constants.

mod arithmetic;
mod assembly;
mod body;
mod builder;
mod call;
mod cast;
mod confined;
mod enums;
mod expr;
mod hash_order;
mod intrinsics;
mod library;
mod locals;
mod objects;
mod place;
mod proving;
mod rvalue;
mod simd;
mod slips;
mod systems;
mod transfer;
mod value;

pub use proving::analysis;

use crate::compiler::{AllocationId, Compiler, Function};
use crate::lang::ast::{ObjectId, Origin, ProcId, Procedure, Program, RegionId};
use crate::model::regions::{Anchor, SourceMap};
use rustc_data_structures::fx::FxHashMap;
use rustc_middle::ty::TyCtxt;
use std::collections::VecDeque;
use std::rc::Rc;

/// The recipes crate marks its roots with this start of a name.
const ENTRY_PREFIX: &str = "bicd_entry_";

/// The name among the models of the one that calls a binary's `main`.
const MAIN: &str = "main";

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// Everything reachable is lowered exactly, or blocks the path.
    Covering,
    /// Bodies may be generic, and what is not lowered is unknown.
    Proving,
}

pub struct Lowering<'tcx> {
    compiler: Compiler<'tcx>,
    direction: Direction,
    program: Program,
    procedures: FxHashMap<Function<'tcx>, ProcId>,
    /// What is still to lower, in the order of its ids, and how many calls it is from a root.
    queue: VecDeque<(Function<'tcx>, u32)>,
    objects: FxHashMap<(AllocationId, Option<Rc<str>>), ObjectId>,
    function_objects: FxHashMap<ProcId, ObjectId>,
    /// By the subject's definitions.
    marks: FxHashMap<(usize, u32), Vec<(Anchor, RegionId)>>,
    /// For the arms of a `match`: the MIR block of its `_`.
    wildcards: FxHashMap<RegionId, usize>,
    /// The functions of `driver/models`, by name.
    models: FxHashMap<String, Function<'tcx>>,
    /// Each is called at the start of the function that it watches.
    watchers: Vec<Function<'tcx>>,
    text_objects: FxHashMap<&'static str, ObjectId>,
    name_counts: FxHashMap<Rc<str>, u32>,
    proof: proving::CrateProof<'tcx>,
}

/// Lowers the entries of the recipes crate, and all that they reach. The subjects' regions are numbered through.
pub fn recipes(tcx: TyCtxt<'_>, subjects: &[SourceMap]) -> Program {
    to_be_run(tcx, subjects, |compiler| {
        let functions = compiler.local_functions().into_iter();
        let named =
            functions.filter_map(|(path, it)| Some((path.rsplit("::").next()?.to_owned(), it)));
        named.filter(|it| it.0.starts_with(ENTRY_PREFIX)).collect()
    })
}

/// Lowers the `#[test]` functions of a crate under their paths, what runs before and after them, and all that these reach.
pub fn tests(tcx: TyCtxt<'_>) -> Program {
    to_be_run(tcx, &[SourceMap::default()], Compiler::local_tests)
}

/// The same for the user's own tests, with the subjects' regions. Unit tests are compiled with the first subject.
pub fn own_tests(tcx: TyCtxt<'_>, subjects: &[SourceMap], are_units: bool) -> Program {
    to_be_run(tcx, subjects, |compiler| {
        if are_units {
            compiler.compiles_first_subject();
        }
        compiler.local_tests()
    })
}

fn to_be_run<'tcx>(
    tcx: TyCtxt<'tcx>,
    subjects: &[SourceMap],
    entries: impl FnOnce(&mut Compiler<'tcx>) -> Vec<(String, Function<'tcx>)>,
) -> Program {
    let names = Vec::from_iter(subjects.iter().map(|it| it.crate_name.as_str()));
    let mut lowering = Lowering::new(Compiler::new(tcx, &names), Direction::Covering, subjects);
    lowering.models = lowering.compiler.models();
    let main = lowering.compiler.calling_main(lowering.models["call_main"]);
    lowering.models.extend(main.map(|it| (MAIN.to_owned(), it)));
    lowering.watchers = lowering.compiler.watchers();
    let entries = entries(&mut lowering.compiler)
        .into_iter()
        .chain(lowering.compiler.constructors());
    let entries = Vec::from_iter(entries.map(|(name, it)| (name, lowering.request(it, 0))));
    let mut program = lowering.finish();
    for (name, id) in entries {
        program.procedures[id.index()].name = name;
    }
    program
}

impl<'tcx> Lowering<'tcx> {
    fn new(compiler: Compiler<'tcx>, direction: Direction, sources: &[SourceMap]) -> Self {
        let mut marks: FxHashMap<_, Vec<(Anchor, RegionId)>> = FxHashMap::default();
        let (mut wildcards, mut first) = (FxHashMap::default(), 0);
        for (subject, source) in sources.iter().enumerate() {
            let numbered = |index: usize| RegionId::new(first + index);
            for (index, region) in source.regions.iter().enumerate() {
                let function = &source.functions[region.function as usize];
                let anchors = marks.entry((subject, function.definition)).or_default();
                anchors.push((region.anchor, numbered(index)));
            }
            for (arm, block) in slips::wildcards(source) {
                wildcards.insert(numbered(arm.index()), block);
            }
            first += source.regions.len();
        }
        Lowering {
            compiler,
            direction,
            program: Program::default(),
            procedures: FxHashMap::default(),
            queue: VecDeque::new(),
            objects: FxHashMap::default(),
            function_objects: FxHashMap::default(),
            marks,
            wildcards,
            models: FxHashMap::default(),
            watchers: Vec::new(),
            text_objects: FxHashMap::default(),
            name_counts: FxHashMap::default(),
            proof: proving::CrateProof::default(),
        }
    }

    /// The procedure that `function` will become.
    fn request(&mut self, function: Function<'tcx>, depth: u32) -> ProcId {
        let next = ProcId::new(self.procedures.len());
        *self.procedures.entry(function).or_insert_with(|| {
            self.queue.push_back((function, depth));
            next
        })
    }

    fn finish(&mut self) -> Program {
        while let Some((function, depth)) = self.queue.pop_front() {
            let procedure = body::lower(self, function, depth);
            let name = self.unique_name(function);
            let has_library =
                procedure.origin == Origin::Dependency && self.direction == Direction::Covering;
            self.program.procedures.push(Procedure {
                name,
                library: has_library.then(|| self.compiler.crate_of(function)),
                ..procedure
            });
        }
        std::mem::take(&mut self.program)
    }

    /// The function's path, numbered from its second instance on.
    fn unique_name(&mut self, function: Function<'tcx>) -> String {
        let path = self.compiler.function_path(function);
        let count = self.name_counts.entry(path.clone()).or_default();
        *count += 1;
        if *count == 1 {
            path.to_string()
        } else {
            format!("{path}#{count}")
        }
    }
}
