//! Unwinds a procedure with calls left open, and each such callee once for any inputs.

use super::{Callee, Policy, Site, Summariser, Summary, Unit};
use crate::lang::ast::{ObjectId, ProcId, RegionId, Sort};
use crate::smt::{Term, Terms};
use crate::transform::{Bounds, Call, ExitKind, Memory, Start, Summaries, Summarised};
use std::rc::Rc;

/// The most memory that a summary describes, and the most summaries within each other.
const MAX_BYTES: u32 = 512;
const MAX_NESTING: usize = 128;

/// What a callee's passive form depends on. Pointers stay constants, so that they resolve.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Context {
    callee: ProcId,
    /// By argument: its value, if that is an address.
    arguments: Vec<Option<u64>>,
    /// Every word of the objects that the arguments lead to.
    words: Vec<Word>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Word {
    address: u64,
    size: u8,
    pointer: Option<u64>,
}

/// Something that a call gives or changes.
#[derive(Clone)]
pub(super) enum Output {
    Result,
    Global(usize),
    Memory(u64),
    /// Whether it ends in this failure.
    Fails(ExitKind),
    /// Whether it enters this region.
    Enters(RegionId),
}

impl Context {
    /// Also gives the values of the formals. `None` if the call reaches a static or too much memory.
    fn of(terms: &mut Terms, call: &Call) -> Option<(Context, Vec<Term>)> {
        let memory = &*call.memory;
        let address = |terms: &Terms, term: Term| {
            let value = terms
                .constant(term)
                .filter(|_| terms.sort(term) == Sort::POINTER)? as u64;
            memory.room(value, false).map(|_| value)
        };
        let arguments: Vec<Option<u64>> = call
            .arguments
            .iter()
            .map(|&it| address(terms, it))
            .collect();
        let plain = (call.arguments.iter().zip(&arguments)).filter(|it| it.1.is_none());
        let mut inputs: Vec<Term> = plain
            .map(|it| it.0)
            .chain(&*call.globals)
            .copied()
            .collect();
        let mut pending: Vec<u64> = arguments.iter().flatten().copied().collect();
        let (mut words, mut bytes): (Vec<Word>, u32) = (Vec::new(), 0);
        while let Some(pointer) = pending.pop() {
            let start = ObjectId::at(pointer)?.0.address();
            let Some(size) = memory
                .room(start, true)
                .filter(|_| words.iter().all(|it| it.address != start))
            else {
                continue;
            };
            if memory.is_initial(start) {
                return None;
            }
            bytes = bytes.checked_add(size).filter(|&it| it <= MAX_BYTES)?;
            for offset in (0..size).step_by(8) {
                let (at, size) = (start + u64::from(offset), (size - offset).min(8) as u8);
                let value = memory.load(terms, at, size);
                let pointer = address(terms, value);
                inputs.extend(pointer.is_none().then_some(value));
                pending.extend(pointer);
                words.push(Word {
                    address: at,
                    size,
                    pointer,
                });
            }
        }
        Some((
            Context {
                callee: call.callee,
                arguments,
                words,
            },
            inputs,
        ))
    }
}

struct Hook<'a, 'p> {
    summariser: &'a mut Summariser<'p>,
    policy: &'a Policy,
    sites: Vec<Site>,
}

impl Summaries for Hook<'_, '_> {
    fn summarise(&mut self, terms: &mut Terms, call: Call<'_>) -> Option<Summarised> {
        if self.policy.min_steps == u64::MAX || self.policy.inlined.contains(&call.callee) {
            return None;
        }
        let summariser = &mut *self.summariser;
        let traits = summariser.calls.traits(call.callee);
        let parameters = summariser.program.procedure(call.callee).parameters.iter();
        let sorts = parameters
            .map(|it| summariser.program.procedure(call.callee).variables[it.index()].sort);
        if traits.recursive
            || traits.uses_tape
            || summariser.active.contains(&call.callee)
            || !sorts.eq(call.arguments.iter().map(|&it| terms.sort(it)))
        {
            return None;
        }
        let (context, inputs) = Context::of(terms, &call)?;
        let summary = match summariser.by_context.get(&context) {
            Some(&known) => known,
            None if summariser.active.len() >= MAX_NESTING => return None,
            None if terms.len() as u64 > summariser.allowance.terms => return None,
            None => summariser.add(terms, context, call.memory, self.policy.min_steps),
        };
        let callee = &summariser.summaries[summary].callee;
        if callee.unit.inlined_steps < self.policy.min_steps {
            return None;
        }
        let mut site = Site {
            summary,
            guard: call.guard,
            made_after: terms.len(),
            inputs,
            outputs: Vec::new(),
        };
        let (mut results, mut fails) = (Vec::new(), Term::FALSE);
        for (output, value) in &callee.outputs {
            let variable = terms.fresh(terms.sort(*value));
            site.outputs.push(variable);
            match output {
                Output::Result => results.push(variable),
                Output::Global(index) => call.globals[*index] = variable,
                Output::Memory(address) => call.memory.store(terms, Term::TRUE, *address, variable),
                Output::Fails(_) => fails = terms.or(fails, variable),
                Output::Enters(_) => {}
            }
        }
        self.sites.push(site);
        let may_return = terms.bool(callee.unit.passive.memory.is_some());
        let goes_on = terms.not(fails);
        Some(Summarised {
            condition: terms.and(may_return, goes_on),
            results,
        })
    }
}

impl Summariser<'_> {
    /// Unwinds `entry` within this many steps, and summarises the calls that `policy` picks.
    pub fn unwind(
        &mut self,
        terms: &mut Terms,
        entry: ProcId,
        start: Start<'_>,
        policy: &Policy,
        steps: u64,
    ) -> Unit {
        let (unwinder, bounds) = (
            self.unwinder,
            Bounds {
                steps,
                ..self.bounds
            },
        );
        let arbitrary_locals = !self.calls.traits(entry).partial;
        self.active.push(entry);
        let mut hook = Hook {
            summariser: self,
            policy,
            sites: Vec::new(),
        };
        let start = Start {
            summaries: Some(&mut hook),
            arbitrary_locals,
            ..start
        };
        let mut passive = unwinder.unwind(entry, terms, bounds, start);
        let (sites, mut inlined_steps, mut callee_was_cut) = (hook.sites, passive.steps, false);
        self.active.pop();
        for site in &sites {
            let callee = &self.summaries[site.summary].callee;
            inlined_steps = inlined_steps
                .saturating_add(callee.unit.inlined_steps)
                .min(u64::MAX - 1);
            callee_was_cut |= callee.unit.callee_was_cut || callee.unit.cuts().next().is_some();
            for ((output, _), &happens) in callee.outputs.iter().zip(&site.outputs) {
                match output {
                    Output::Fails(kind) => {
                        let guard = terms.and(site.guard, happens);
                        passive.add_exit(terms, kind.clone(), guard);
                    }
                    Output::Enters(region) => {
                        let (guard, reach) = (
                            terms.and(site.guard, happens),
                            passive.regions.entry(*region).or_insert(Term::FALSE),
                        );
                        *reach = terms.or(*reach, guard);
                    }
                    Output::Result | Output::Global(_) | Output::Memory(_) => {}
                }
            }
        }
        let terminates = passive.terminates(terms);
        Unit {
            terminates: terms.all(passive.path.iter().copied().chain([terminates])),
            passive,
            sites,
            inlined_steps,
            callee_was_cut,
        }
    }

    /// Unwinds a callee in a memory that holds only what its context describes.
    fn add(
        &mut self,
        terms: &mut Terms,
        context: Context,
        caller: &Memory,
        min_steps: u64,
    ) -> usize {
        let procedure = self.program.procedure(context.callee);
        let mut formals = Vec::new();
        let mut input = |terms: &mut Terms, sort: Sort, pointer: Option<u64>| match pointer {
            Some(address) => terms.bits(64, address.into()),
            None => {
                formals.push(terms.fresh(sort));
                formals[formals.len() - 1]
            }
        };
        let parameters = procedure.parameters.iter().zip(&context.arguments);
        let variables = parameters
            .map(|(&id, &pointer)| {
                (
                    id,
                    input(terms, procedure.variables[id.index()].sort, pointer),
                )
            })
            .collect();
        let globals: Vec<Term> = self
            .program
            .globals
            .iter()
            .map(|it| input(terms, it.sort, None))
            .collect();
        let mut memory = caller.blank(|object| {
            context
                .words
                .iter()
                .any(|it| it.address == object.address())
        });
        let mut before = Vec::new();
        for word in &context.words {
            before.push(input(terms, Sort::Bits(word.size * 8), word.pointer));
            memory.store(terms, Term::TRUE, word.address, before[before.len() - 1]);
        }
        let own_memory = memory.allocate(0);
        let start = Start {
            variables,
            globals: globals.clone(),
            memory: Some(memory),
            record_blocks: true,
            ..Start::default()
        };
        let unit = self.unwind(
            terms,
            context.callee,
            start,
            &Policy {
                min_steps,
                ..Policy::default()
            },
            self.bounds.steps,
        );

        let passive = &unit.passive;
        let mut outputs: Vec<(Output, Term)> = passive
            .returns
            .iter()
            .map(|&it| (Output::Result, it))
            .collect();
        let changed = passive
            .globals
            .iter()
            .enumerate()
            .filter(|&(index, &it)| it != globals[index]);
        outputs.extend(changed.map(|(index, &it)| (Output::Global(index), it)));
        for (word, before) in context.words.iter().zip(before) {
            let after = passive
                .memory
                .as_ref()
                .map(|it| it.load(terms, word.address, word.size));
            outputs.extend(
                after
                    .filter(|&it| it != before)
                    .map(|it| (Output::Memory(word.address), it)),
            );
        }
        let failures = passive
            .exits
            .iter()
            .filter(|it| matches!(it.kind, ExitKind::Failed { .. }));
        outputs.extend(failures.map(|it| (Output::Fails(it.kind.clone()), it.guard)));
        outputs.extend(
            passive
                .regions
                .iter()
                .map(|(&region, &reach)| (Output::Enters(region), reach)),
        );

        let callee = Rc::new(Callee {
            id: context.callee,
            unit,
            formals,
            outputs,
            own_memory,
        });
        self.summaries.push(Summary {
            callee,
            executions: Default::default(),
            has_own_cover: false,
        });
        self.by_context.insert(context, self.summaries.len() - 1);
        self.summaries.len() - 1
    }
}
