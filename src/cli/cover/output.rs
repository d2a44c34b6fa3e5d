//! One procedure's cover, in words or as a line of JSON.

use crate::console::count;
use crate::cover::paths::PathsEnd;
use crate::cover::procedure::{Options, Report, Test, Verdict};
use crate::lang::ast::{BlockId, Builtin, ProcId, Procedure, Sort, Stmt, VarId};
use crate::lang::text::{Assertion, Parsed, quoted};
use serde_json::{Value, json};

pub struct Covered<'a> {
    pub file: &'a str,
    pub parsed: &'a Parsed,
    pub id: ProcId,
    pub report: &'a Report,
    pub options: Options,
}

impl Covered<'_> {
    fn procedure(&self) -> &Procedure {
        self.parsed.program.procedure(self.id)
    }

    fn name(&self, variable: VarId) -> &str {
        &self.procedure().variables[variable.index()].name
    }

    /// The blocks that were written in the file, which leaves out the halves of an `assert`.
    fn blocks(&self) -> impl Iterator<Item = (&str, &Verdict)> {
        let labels = self.procedure().blocks.iter().map(|it| it.label.as_str());
        labels
            .zip(&self.report.verdicts)
            .filter(|it| !it.0.is_empty())
    }

    fn labels(&self, wanted: &Verdict) -> Vec<&str> {
        self.blocks()
            .filter(|it| it.1 == wanted)
            .map(|it| it.0)
            .collect()
    }

    fn assertions(&self) -> impl Iterator<Item = &Assertion> {
        self.parsed
            .assertions
            .iter()
            .filter(|it| it.procedure == self.id)
    }

    /// The name and the label of each block on a test's path.
    fn steps<'t>(&'t self, test: &'t Test) -> impl Iterator<Item = (ProcId, &'t str)> {
        let label = |&(id, block): &(ProcId, BlockId)| {
            (
                id,
                self.parsed.program.procedure(id).blocks[block.index()]
                    .label
                    .as_str(),
            )
        };
        test.path.iter().map(label).filter(|it| !it.1.is_empty())
    }

    fn inputs(&self, test: &Test) -> Vec<(&str, String)> {
        let variables = (test.inputs.variables.iter())
            .map(|it| (&self.procedure().variables[it.0.index()], &it.1));
        let all = variables.chain(self.parsed.program.globals.iter().zip(&test.inputs.globals));
        all.map(|(variable, value)| match variable.sort {
            Sort::Bool => (variable.name.as_str(), (value.bits() > 0).to_string()),
            _ => (variable.name.as_str(), value.to_string()),
        })
        .collect()
    }

    /// The procedure and the block in which a test fails, and the line if an `assert` does.
    fn failure(&self, test: &Test) -> Option<(&str, &str, Option<u32>)> {
        let (_, id, block) = test.failure?;
        let assertion =
            (self.parsed.assertions.iter()).find(|it| (it.procedure, it.fails) == (id, block));
        let procedure = self.parsed.program.procedure(id);
        let label = &procedure.blocks[assertion.map_or(block, |it| it.within).index()].label;
        Some((&procedure.name, label, assertion.map(|it| it.place.line)))
    }

    fn not_within(&self) -> String {
        format!("not within {} unwindings", self.options.unwind)
    }

    pub fn human(&self) -> String {
        let mut lines = vec![format!("{}: {}", self.file, quoted(&self.procedure().name))];
        for (index, test) in self.report.tests.iter().enumerate() {
            lines.push(format!("  test {}: {}", index + 1, self.human_test(test)));
        }
        let mut groups: Vec<(&Verdict, Vec<String>)> = Vec::new();
        for (label, verdict) in self.blocks().filter(|it| *it.1 != Verdict::Covered) {
            match groups.iter_mut().find(|it| it.0 == verdict) {
                Some(group) => group.1.push(quoted(label)),
                None => groups.push((verdict, vec![quoted(label)])),
            }
        }
        let heading = |verdict: &Verdict| match verdict {
            Verdict::Covered => "covered".to_owned(),
            Verdict::Infeasible => "infeasible".to_owned(),
            Verdict::NotWithinBound => self.not_within(),
            Verdict::Open(reason) => format!("open ({})", reason.replace(char::is_control, " ")),
        };
        lines.extend(
            groups
                .iter()
                .map(|(verdict, labels)| format!("  {}: {}", heading(verdict), labels.join(", "))),
        );
        for assertion in self.assertions() {
            let [fails, holds] =
                [assertion.fails, assertion.holds].map(|it| &self.report.verdicts[it.index()]);
            let outcome = match (fails, holds) {
                (Verdict::Covered, Verdict::Covered) => "can fail".to_owned(),
                (Verdict::Covered, Verdict::Infeasible) => {
                    "can fail, and nothing terminates past it".to_owned()
                }
                (Verdict::Covered, other) => {
                    format!("can fail; getting past it is {}", heading(other))
                }
                (Verdict::Infeasible, _) => "cannot fail".to_owned(),
                (other, _) => format!("failure is {}", heading(other)),
            };
            lines.push(format!(
                "  assertion on line {}: {outcome}",
                assertion.place.line
            ));
        }
        lines.extend(self.paths().map(|it| format!("  paths: {}", it.1)));
        lines.push(format!(
            "  {} of {} covered by {}, with {} {}",
            self.labels(&Verdict::Covered).len(),
            count(self.blocks().count(), "block"),
            count(self.report.tests.len(), "test"),
            self.report.queries,
            if self.report.queries == 1 {
                "query"
            } else {
                "queries"
            },
        ));
        lines.join("\n")
    }

    fn human_test(&self, test: &Test) -> String {
        let mut inputs: Vec<String> = (self.inputs(test).into_iter())
            .map(|(name, value)| format!("{} = {value}", quoted(name)))
            .collect();
        inputs.extend(
            (test.inputs.pointees.iter())
                .map(|(id, bytes)| format!("[{}] = {bytes:?}", quoted(self.name(*id)))),
        );
        inputs.extend(
            (!test.inputs.tape.is_empty()).then(|| format!("#input = {:?}", test.inputs.tape)),
        );
        let inputs = if inputs.is_empty() {
            "no inputs".to_owned()
        } else {
            inputs.join(", ")
        };
        let path: Vec<String> = self
            .steps(test)
            .filter(|it| it.0 == self.id)
            .map(|it| quoted(it.1))
            .collect();
        let failure = match self.failure(test) {
            Some((_, _, Some(line))) => format!("; fails the assertion on line {line}"),
            Some((procedure, label, None)) => {
                format!("; fails in {} at {}", quoted(procedure), quoted(label))
            }
            None => String::new(),
        };
        format!("{inputs} -> {}{failure}", path.join(" "))
    }

    /// How complete a path cover is: as a word for JSON, and for people.
    fn paths(&self) -> Option<(&str, String)> {
        Some(match self.report.paths.as_ref()? {
            PathsEnd::Capped => (
                "capped",
                format!(
                    "stopped at the cap of {}; `--max-paths` raises it",
                    self.options.max_paths
                ),
            ),
            PathsEnd::Unknown(reason) => ("open", format!("there may be more ({reason})")),
            PathsEnd::Complete if !self.report.summarised.is_empty() => (
                "summarised",
                "those that the callees' summaries allow; `--calls inline` finds the rest"
                    .to_owned(),
            ),
            PathsEnd::Complete if self.report.bound_reached => {
                ("bounded", format!("any others are {}", self.not_within()))
            }
            PathsEnd::Complete => ("complete", "every feasible one has a test".to_owned()),
        })
    }

    /// Put together as text, since an input can be too large for a JSON library's numbers.
    pub fn json(&self) -> String {
        let tests: Vec<String> = self
            .report
            .tests
            .iter()
            .map(|it| self.json_test(it))
            .collect();
        let open = self.blocks().filter_map(|(block, verdict)| match verdict {
            Verdict::Open(reason) => Some(json!({ "block": block, "reason": reason })),
            Verdict::NotWithinBound => Some(json!({ "block": block, "reason": self.not_within() })),
            Verdict::Covered | Verdict::Infeasible => None,
        });
        let mut fields = vec![
            ("file", json!(self.file).to_string()),
            ("procedure", json!(self.procedure().name).to_string()),
            ("tests", format!("[{}]", tests.join(","))),
            (
                "infeasible",
                json!(self.labels(&Verdict::Infeasible)).to_string(),
            ),
            ("open", Value::from_iter(open).to_string()),
            ("assertions", self.json_assertions().to_string()),
            ("queries", self.report.queries.to_string()),
        ];
        fields.extend(self.paths().map(|it| ("paths", json!(it.0).to_string())));
        object(fields)
    }

    fn json_test(&self, test: &Test) -> String {
        let own: Vec<&str> = self
            .steps(test)
            .filter(|it| it.0 == self.id)
            .map(|it| it.1)
            .collect();
        let mut fields = vec![
            ("inputs", object(self.inputs(test))),
            ("blocks", json!(own).to_string()),
        ];
        if test.path.iter().any(|it| it.0 != self.id) {
            let steps = self
                .steps(test)
                .map(|(id, label)| json!([self.parsed.program.procedure(id).name, label]));
            fields.push(("trace", Value::from_iter(steps).to_string()));
        }
        if !test.inputs.pointees.is_empty() {
            let pointees = (test.inputs.pointees.iter())
                .map(|(id, bytes)| (self.name(*id), format!("{bytes:?}")));
            fields.push(("memory", object(pointees.collect())));
        }
        fields.extend(
            (!test.inputs.tape.is_empty()).then(|| ("tape", format!("{:?}", test.inputs.tape))),
        );
        let failure = self.failure(test).map(|(procedure, block, line)| json!({ "procedure": procedure, "block": block, "line": line }));
        fields.extend(failure.map(|it| ("fails", it.to_string())));
        object(fields)
    }

    /// The `assert` statements, and the blocks that start a panic.
    fn json_assertions(&self) -> Value {
        let fails = |it: &Stmt| {
            matches!(
                it,
                Stmt::Builtin {
                    builtin: Builtin::Fail(_),
                    ..
                }
            )
        };
        let blocks = &self.procedure().blocks;
        let panics = (0..blocks.len())
            .filter(|&it| !blocks[it].label.is_empty() && blocks[it].statements.iter().any(fails));
        let written = self
            .assertions()
            .map(|it| (it.within.index(), it.fails.index(), Some(it.place.line)));
        let entry = |(within, fails, line): (usize, usize, Option<u32>)| {
            let can_fail = match self.report.verdicts[fails] {
                Verdict::Covered => Some(true),
                Verdict::Infeasible => Some(false),
                Verdict::NotWithinBound | Verdict::Open(_) => None,
            };
            json!({ "block": blocks[within].label, "line": line, "can_fail": can_fail })
        };
        written
            .chain(panics.map(|it| (it, it, None)))
            .map(entry)
            .collect()
    }
}

fn object(fields: Vec<(&str, String)>) -> String {
    let fields: Vec<String> = fields
        .into_iter()
        .map(|(key, value)| format!("{}:{value}", json!(key)))
        .collect();
    format!("{{{}}}", fields.join(","))
}
