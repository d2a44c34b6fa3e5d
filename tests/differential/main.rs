//! Natively compiled code is the judge: the interpreter, its compiled code, the optimiser and the solver's encoding
//! must each agree with it on random functions. `BICD_SEED` chooses other functions.

mod compiled;
mod optimiser;
mod programs;
mod systems;

use cargo_bicd::interpreter::{Compiling, Machine};
use cargo_bicd::lang::ast::{ProcId, Program, Sort};
use cargo_bicd::model::run::{Conditions, Outcome};
use cargo_bicd::model::settings::Backend;
use cargo_bicd::model::wire::Wire;
use cargo_bicd::pinned::FLAGS;
use cargo_bicd::setup::Tools;
use cargo_bicd::smt::{Answer, Model, Solver, Term, Terms};
use cargo_bicd::transform::{Bounds, ExitKind, Guide, Start, Unwinder, optimize};
use cargo_bicd::workspace::{CHECKS, DRIVER_STACK};
use fastrand::Rng;
use std::path::Path;
use std::process::Command;

const INPUTS: usize = 12;
/// How many of them the solver sees.
const SOLVED_INPUTS: usize = 3;
const WIDTHS: [u8; 6] = [64, 64, 8, 8, 8, 8];

type Input = [u128; 6];
/// A value, or the message of a panic.
type Ending = Result<u128, String>;

fn input(rng: &mut Rng) -> Input {
    WIDTHS.map(|width| {
        let all = u128::MAX >> (128 - width);
        let plain = [
            rng.u128(..5),
            all - rng.u128(..3),
            (all >> rng.u8(..width)) + 1,
            rng.u128(48..100),
            rng.u128(..),
            rng.u128(..),
        ];
        plain[rng.usize(..plain.len())] & all
    })
}

/// By function and input.
fn run_natively(folder: &Path, count: usize, inputs: &[Input]) -> Vec<Vec<Ending>> {
    let functions: String = (0..count).map(|index| format!("f{index},")).collect();
    let main = format!(
        r#"{} fn main() {{
            std::panic::set_hook(Box::new(|_| ()));
            for function in [{functions}] {{ for i in {inputs:?} {{
                let i: [u64; 6] = i;
                match std::panic::catch_unwind(|| function(i[0], i[1], [i[2] as u8, i[3] as u8, i[4] as u8, i[5] as u8])) {{
                    Ok(value) => println!("{{value}}"),
                    Err(text) => println!("{{}}", text.downcast_ref::<String>().map_or_else(|| *text.downcast_ref::<&str>().unwrap(), |it| it)),
                }}
            }} }}
        }}"#,
        std::fs::read_to_string(folder.join("subject.rs")).unwrap()
    );
    std::fs::write(folder.join("native.rs"), main).unwrap();
    succeed(
        Command::new("rustc")
            .args(["--edition=2021", "native.rs"])
            .current_dir(folder),
    );
    let output = succeed(&mut Command::new(folder.join("native")));
    let endings: Vec<Ending> = output
        .lines()
        .map(|line| line.parse().map_err(|_| line.to_owned()))
        .collect();
    assert_eq!(endings.len(), count * inputs.len());
    endings
        .chunks(inputs.len())
        .map(<[Ending]>::to_vec)
        .collect()
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// The `entries` call the functions of the folder's `subject.rs`.
fn lower(tools: &Tools, folder: &Path, entries: &str) -> Program {
    let drive = |task: &str, arguments: &[&str]| {
        let mut driver = tools.toolchain.command(&tools.driver);
        driver
            .current_dir(folder)
            .args(FLAGS)
            .args(CHECKS)
            .args(["--cap-lints=allow", "--target", &tools.triple])
            .args(["--crate-type=lib", "--emit=metadata", "--sysroot"])
            .arg(&tools.mir_sysroot);
        driver.envs([
            ("RUSTC_BOOTSTRAP", "1"),
            ("BICD_TASK", task),
            ("BICD_OUTPUT", task),
            ("BICD_SUBJECT", "analyse"),
            DRIVER_STACK,
        ]);
        succeed(driver.args(arguments));
    };
    drive("analyse", &["--edition=2021", "subject.rs"]);
    let recipes = "unsafe extern \"C\" { safe fn bicd_input_u64() -> u64; safe fn bicd_input_u8() -> u8; safe fn bicd_emit(value: u128); }\n".to_owned();
    let models = cargo_bicd::testgen::compile_models(tools, folder).unwrap();
    std::fs::write(folder.join("recipes.rs"), recipes + entries).unwrap();
    drive(
        "recipes",
        &[
            "--edition=2024",
            "--extern=subject=libsubject.rmeta",
            "recipes.rs",
            &models[0],
            &models[1],
        ],
    );
    Program::from_wire(&std::fs::read(folder.join("recipes")).unwrap()).unwrap()
}

fn lower_functions(folder: &Path, count: usize) -> Program {
    let mut entries = String::new();
    for index in 0..count {
        entries += &format!(
            "pub fn bicd_entry_{index}() -> u128 {{
                let value = subject::f{index}(bicd_input_u64(), bicd_input_u64(), [bicd_input_u8(), bicd_input_u8(), bicd_input_u8(), bicd_input_u8()]);
                bicd_emit(value);
                value
            }}\n"
        );
    }
    lower(
        &cargo_bicd::setup::prepare(Default::default()).unwrap(),
        folder,
        &entries,
    )
}

fn interpret(machine: &mut Machine<'_>, entry: ProcId, input: &Input) -> Ending {
    let run = machine.run(entry, input, Conditions::default());
    match run.outcome {
        Outcome::Returned => Ok(run.emitted[0]),
        Outcome::Panicked(panic) => Err(panic.message),
        other => Err(format!("{other:?}")),
    }
}

/// Whether the encoding allows the native ending on this input, and no other.
fn solver_agrees(
    unwinder: &Unwinder<'_>,
    entry: ProcId,
    input: &Input,
    guided: bool,
    native: &Ending,
) -> Result<(), String> {
    let mut terms = Terms::new();
    let tape = WIDTHS.map(|width| terms.fresh(Sort::Bits(width)));
    let mut model = Model::new();
    let mut facts: Vec<Term> = Vec::new();
    for ((&variable, &value), width) in tape.iter().zip(input).zip(WIDTHS) {
        model.set(variable, value);
        let value = terms.bits(width, value);
        facts.push(terms.eq(variable, value));
    }
    let guide = guided.then_some(Guide {
        model,
        release: None,
    });
    let bounds = Bounds {
        unwind: if guided { u32::MAX } else { 12 },
        constant_trips_are_free: true,
        steps: 2_000_000,
    };
    let passive = unwinder.unwind(
        entry,
        &mut terms,
        bounds,
        Start {
            tape: &tape,
            guide,
            ..Start::default()
        },
    );
    let ends = match (native, passive.returns.first()) {
        (Ok(value), Some(&result)) => {
            let value = terms.bits(128, *value);
            let same = terms.eq(result, value);
            terms.and(passive.guard_of(&ExitKind::Returned), same)
        }
        (Ok(_), None) => Term::FALSE,
        (Err(_), _) => terms.any(
            passive
                .exits
                .iter()
                .filter(|it| matches!(it.kind, ExitKind::Failed { .. }))
                .map(|it| it.guard),
        ),
    };
    let right = terms.all(passive.path.iter().copied().chain([ends]));
    facts.push(terms.not(right));
    match Solver::new(&Backend::default()).solve(&terms, &facts, 50_000_000) {
        Answer::Unsat => Ok(()),
        Answer::Sat(mut model) => {
            let taken: Vec<_> = passive
                .exits
                .iter()
                .filter(|it| model.holds(&terms, it.guard))
                .map(|it| &it.kind)
                .collect();
            Err(format!(
                "takes {taken:?} with {:?}",
                passive.returns.first().map(|&it| model.value(&terms, it))
            ))
        }
        Answer::Unknown(why) => Err(why),
    }
}

#[test]
fn interpreter_and_solver_agree_with_native_code() {
    let mut rng =
        Rng::with_seed(std::env::var("BICD_SEED").map_or(1, |seed| seed.parse().unwrap()));
    let functions = programs::functions(&mut rng);
    let inputs: Vec<Input> = (0..INPUTS).map(|_| input(&mut rng)).collect();
    let folder = tempfile::tempdir().unwrap();
    let mut source = programs::PRELUDE.to_owned();
    for (index, function) in functions.iter().enumerate() {
        source += &format!(
            "pub fn f{index}(a: u64, b: u64, data: [u8; 4]) -> u128 {{ {} }}\n",
            function.body
        );
    }
    std::fs::write(folder.path().join("subject.rs"), source).unwrap();

    let native = run_natively(folder.path(), functions.len(), &inputs);
    let lowered = lower_functions(folder.path(), functions.len());
    let mut optimized = lowered.clone();
    optimize(&mut optimized, |_, _| false);
    let (mut machines, unwinder) = (
        [&lowered, &optimized].map(|it| Machine::new(it).compiling(Compiling::Never)),
        Unwinder::new(&optimized),
    );
    let mut disagreements: Vec<String> = Vec::new();
    let mut twins = compiled::Twins::new(&optimized);
    for (index, function) in functions.iter().enumerate() {
        let entry = lowered.find(&format!("bicd_entry_{index}")).unwrap();
        let first =
            inputs
                .iter()
                .zip(&native[index])
                .enumerate()
                .find_map(|(number, (input, native))| {
                    twins.agree(entry, input, Conditions::default(), &function.body);
                    let interpreted = machines
                        .each_mut()
                        .map(|machine| interpret(machine, entry, input));
                    let mut problem = interpreted
                        .iter()
                        .any(|it| it != native)
                        .then(|| format!("the interpreter gives {interpreted:?}"));
                    // The unwinder stops at a panic even if the function goes on to catch it.
                    let solved = number < SOLVED_INPUTS && !function.body.contains("catch_unwind");
                    for guided in [true, false]
                        .into_iter()
                        .filter(|&guided| solved && (guided || !function.is_large && number == 0))
                    {
                        let answer = solver_agrees(&unwinder, entry, input, guided, native);
                        problem = problem.or(answer
                            .err()
                            .map(|it| format!("the encoding (guided: {guided}) {it}")));
                    }
                    Some(format!(
                        "{}\n  on {input:?} is {native:?}, but {}",
                        function.body, problem?
                    ))
                });
        disagreements.extend(first);
    }
    assert!(twins.compiled_procedures() > functions.len());
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
    assert!(
        native
            .iter()
            .flatten()
            .filter(|ending| ending.is_ok())
            .count()
            > functions.len() * INPUTS / 2
    );
}
