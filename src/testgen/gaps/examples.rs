//! Notes the arguments with which a test calls the subject.

use crate::interpreter::Monitor;
use crate::lang::ast::{ProcId, Program, Stmt};
use crate::model::regions::SourceMap;
use crate::model::witness::Example;
use std::collections::{BTreeMap, BTreeSet};

const PER_FUNCTION: usize = 300;
/// A test that makes more calls than this is in a loop.
const PER_FUNCTION_AND_TEST: usize = 100;
const LONGEST_TEXT: u128 = 1_000;

pub struct Recorder {
    /// By procedure, if it is one of the subject's.
    functions: Vec<Option<u32>>,
    /// The depth of the subject's outermost call, which may have returned since.
    outermost: Option<usize>,
    room: BTreeMap<u32, usize>,
    pub examples: BTreeMap<u32, BTreeSet<Example>>,
}

impl Recorder {
    pub fn new(program: &Program, source: &SourceMap) -> Self {
        let function = |it: &Stmt| match it {
            Stmt::Mark(region) => Some(source.region(*region).function),
            _ => None,
        };
        let procedures = program.procedures.iter();
        Recorder {
            functions: procedures
                .map(|it| it.statements().find_map(function))
                .collect(),
            outermost: None,
            room: BTreeMap::new(),
            examples: BTreeMap::new(),
        }
    }

    pub fn begin_test(&mut self) {
        self.outermost = None;
        self.room.clear();
    }
}

impl Monitor for Recorder {
    fn receive(
        &mut self,
        procedure: ProcId,
        depth: usize,
        mut arguments: &[u128],
        bytes: &mut dyn FnMut(u64, u64) -> Option<Vec<u8>>,
    ) {
        self.outermost = self.outermost.filter(|&it| it < depth);
        let (Some(function), None) = (self.functions[procedure.index()], self.outermost) else {
            return;
        };
        self.outermost = Some(depth);
        let known = self.examples.entry(function).or_default();
        let room = self.room.entry(function).or_insert(PER_FUNCTION_AND_TEST);
        if *room == 0 || known.len() == PER_FUNCTION {
            return;
        }
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        // No types are left here. A text is an address and then its length.
        while let Some(&first) = arguments.split_off_first() {
            let length = arguments.first().filter(|&&it| it <= LONGEST_TEXT);
            match (bytes(first as u64, 1), length) {
                (None, _) => numbers.push(first),
                (Some(_), Some(&length)) => {
                    let text = bytes(first as u64, length as u64);
                    arguments = &arguments[usize::from(text.is_some())..];
                    texts.extend(text);
                }
                (Some(_), None) => {}
            }
        }
        *room -= usize::from(known.insert(Example {
            function,
            numbers,
            texts,
        }));
    }
}
