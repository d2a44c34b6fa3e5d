//! The linked Z3.
//!
//! The `z3` crate's typed layer keeps one context per thread, where each answer would depend on
//! everything that the thread asked before. So each engine owns a context, and calls the C API.

use super::engine::{Builder, Engine, Handle, Kind, Usage, patience};
use super::term::Theories;
use super::watchdog::Watchdog;
use num_bigint::BigInt;
use std::ffi::{CStr, CString};
use z3_sys::*;

/// Every pointer here was made by `context` and has a reference counted for it, which is what
/// makes the calls below sound. Z3 returns null on misuse, and that is a panic.
pub(super) struct Linked {
    context: Z3_context,
    _owner: z3::Context,
    solver: Option<Z3_solver>,
    expressions: Vec<Z3_ast>,
    /// The context's count of work when the last check ended.
    counted: u32,
    watchdog: Watchdog,
    /// An interrupt can leave the context refusing all work.
    interrupted: bool,
    /// Whether `solver` is the general one, with everything asserted inside one scope.
    scoped: bool,
}

const MISUSE: &str = "Z3 accepts every well-sorted call";

fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string()).expect("a number has no NUL")
}

impl Linked {
    pub fn new() -> Linked {
        unsafe {
            let config = Z3_mk_config().expect(MISUSE);
            let context = Z3_mk_context_rc(config).expect(MISUSE);
            Z3_del_config(config);
            Z3_set_error_handler(context, None);
            Linked {
                context,
                _owner: z3::Context::from_raw(context),
                solver: None,
                expressions: Vec::new(),
                counted: 0,
                watchdog: Watchdog::new(),
                interrupted: false,
                scoped: false,
            }
        }
    }

    fn solver(&self) -> Z3_solver {
        self.solver.expect("an engine is restarted before use")
    }

    fn keep(&mut self, made: Option<Z3_ast>) -> Handle {
        let made = made.expect(MISUSE);
        unsafe { Z3_inc_ref(self.context, made) };
        self.expressions.push(made);
        Handle(self.expressions.len() - 1)
    }

    fn asts(&self, handles: &[Handle]) -> Vec<Z3_ast> {
        handles.iter().map(|it| self.expressions[it.0]).collect()
    }

    /// Z3 keeps the result alive until the next call that returns a term or a sort.
    fn sort(&self, kind: Kind) -> Z3_sort {
        let c = self.context;
        let sort = match kind {
            Kind::Bool => unsafe { Z3_mk_bool_sort(c) },
            Kind::Int => unsafe { Z3_mk_int_sort(c) },
            Kind::Bits(width) => unsafe { Z3_mk_bv_sort(c, width) },
            Kind::Float(exponent, significand) => unsafe {
                Z3_mk_fpa_sort(c, exponent, significand)
            },
            Kind::RoundingMode => unsafe { Z3_mk_fpa_rounding_mode_sort(c) },
        };
        sort.expect(MISUSE)
    }

    fn symbol(&self, name: &CStr) -> Z3_symbol {
        unsafe { Z3_mk_string_symbol(self.context, name.as_ptr()).expect(MISUSE) }
    }

    fn clear(&mut self) {
        if let Some(solver) = self.solver.take() {
            unsafe { Z3_solver_dec_ref(self.context, solver) };
        }
        self.release_expressions();
    }

    fn release_expressions(&mut self) {
        for expression in self.expressions.drain(..).rev() {
            unsafe { Z3_dec_ref(self.context, expression) };
        }
    }

    /// A solver that applies these tactics in turn.
    fn pipeline(&self, names: &[&CStr]) -> Z3_solver {
        let c = self.context;
        unsafe {
            let keep = |tactic: Option<Z3_tactic>| {
                tactic
                    .inspect(|&it| Z3_tactic_inc_ref(c, it))
                    .expect(MISUSE)
            };
            let tactics = names
                .iter()
                .map(|name| keep(Z3_mk_tactic(c, name.as_ptr())));
            let whole = tactics.reduce(|first, second| {
                let both = keep(Z3_tactic_and_then(c, first, second));
                Z3_tactic_dec_ref(c, first);
                Z3_tactic_dec_ref(c, second);
                both
            });
            let whole = whole.expect("a pipeline has a tactic");
            let solver = Z3_mk_solver_from_tactic(c, whole).expect(MISUSE);
            Z3_tactic_dec_ref(c, whole);
            solver
        }
    }

    /// The work done since the last call.
    fn work_done(&mut self) -> u64 {
        let (c, before) = (self.context, self.counted);
        unsafe {
            let Some(statistics) = Z3_solver_get_statistics(c, self.solver()) else {
                return 0;
            };
            Z3_stats_inc_ref(c, statistics);
            let is_count = |&index: &u32| {
                CStr::from_ptr(Z3_stats_get_key(c, statistics, index)) == c"rlimit count"
            };
            if let Some(index) = (0..Z3_stats_size(c, statistics)).rev().find(is_count) {
                self.counted = match Z3_stats_is_uint(c, statistics, index) {
                    true => Z3_stats_get_uint_value(c, statistics, index),
                    false => Z3_stats_get_double_value(c, statistics, index) as u64 as u32,
                };
            }
            Z3_stats_dec_ref(c, statistics);
        }
        self.counted.wrapping_sub(before).into()
    }

    fn value(&self, model: Z3_model, constant: Z3_ast) -> Option<BigInt> {
        let c = self.context;
        unsafe {
            let declaration = Z3_get_app_decl(c, Z3_to_app(c, constant)?)?;
            let Some(value) = Z3_model_get_const_interp(c, model, declaration) else {
                return Some(BigInt::ZERO);
            };
            let mut small = 0;
            match Z3_get_bool_value(c, value) {
                Z3_L_UNDEF if !Z3_is_numeral_ast(c, value) => None,
                Z3_L_UNDEF if Z3_get_numeral_int64(c, value, &mut small) => Some(small.into()),
                Z3_L_UNDEF => (CStr::from_ptr(Z3_get_numeral_string(c, value))
                    .to_str()
                    .ok()?)
                .parse()
                .ok(),
                truth => Some((truth == Z3_L_TRUE).into()),
            }
        }
    }
}

impl Drop for Linked {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Engine for Linked {
    fn restart(&mut self, theories: Theories, usage: Usage) {
        if self.interrupted {
            *self = Linked::new();
        }
        let c = self.context;
        let only_bits = Theories::BITS.contains(theories);
        let no_integers = !theories.contains(Theories::INTEGERS);
        let was_scoped = std::mem::replace(&mut self.scoped, theories == Theories::INTEGERS);
        if was_scoped && self.scoped {
            // A new solver would take longer to set up than most linear queries take to answer.
            unsafe {
                Z3_solver_pop(c, self.solver(), 1);
                Z3_solver_push(c, self.solver());
            }
            return self.release_expressions();
        }
        self.clear();
        unsafe {
            let solver = match usage {
                // On parsers' arithmetic this takes half the time of Z3's own `qfbv`.
                Usage::Once if only_bits => {
                    self.pipeline(&[c"simplify", c"solve-eqs", c"bit-blast", c"sat"])
                }
                Usage::Once if no_integers => self.pipeline(&[c"qffp"]),
                Usage::Incremental if only_bits => {
                    Z3_mk_solver_for_logic(c, self.symbol(c"QF_BV")).expect(MISUSE)
                }
                _ => Z3_mk_simple_solver(c).expect(MISUSE),
            };
            Z3_solver_inc_ref(c, solver);
            self.solver = Some(solver);
            let parameters = Z3_mk_params(c).expect(MISUSE);
            Z3_params_inc_ref(c, parameters);
            // Otherwise Z3 would swallow the user's Ctrl-C, and answer "unknown".
            Z3_params_set_bool(c, parameters, self.symbol(c"ctrl_c"), false);
            if usage == Usage::Glance {
                const OLDER_SIMPLEX: u32 = 2;
                Z3_params_set_uint(c, parameters, self.symbol(c"arith.solver"), OLDER_SIMPLEX);
            }
            Z3_solver_set_params(c, solver, parameters);
            Z3_params_dec_ref(c, parameters);
            if self.scoped {
                Z3_solver_push(c, solver);
            }
        }
    }

    fn builder(&mut self) -> &mut dyn Builder {
        self
    }

    fn check(&mut self, assumptions: &[Handle], work: u64) -> (Result<bool, String>, u64) {
        let (c, solver, assumptions) = (self.context, self.solver(), self.asts(assumptions));
        let limit = c_string(work.clamp(1, i32::MAX as u64));
        let check = || unsafe {
            Z3_update_param_value(c, c"rlimit".as_ptr(), limit.as_ptr());
            match Z3_solver_check_assumptions(
                c,
                solver,
                assumptions.len() as u32,
                assumptions.as_ptr(),
            ) {
                Z3_L_UNDEF => Err(CStr::from_ptr(Z3_solver_get_reason_unknown(c, solver))
                    .to_string_lossy()
                    .into_owned()),
                answer => Ok(answer == Z3_L_TRUE),
            }
        };
        let Some(answer) = self.watchdog.watch(c, patience(work), check) else {
            self.interrupted = true;
            return (
                Err(format!(
                    "Z3 gave no answer in {} s",
                    patience(work).as_secs()
                )),
                work,
            );
        };
        let done = self.work_done();
        let explain = |reason| match done >= work {
            true => "the solver reached its limit on work".to_owned(),
            false => format!("Z3 answered `unknown`: {reason}"),
        };
        (answer.map_err(explain), done)
    }

    fn values(&mut self, constants: &[Handle]) -> Result<Vec<BigInt>, String> {
        unsafe {
            let model =
                Z3_solver_get_model(self.context, self.solver()).ok_or("Z3 gave no model")?;
            Z3_model_inc_ref(self.context, model);
            let values: Option<_> = (constants.iter())
                .map(|it| self.value(model, self.expressions[it.0]))
                .collect();
            Z3_model_dec_ref(self.context, model);
            values.ok_or_else(|| "Z3 gave a value that is no constant".to_owned())
        }
    }

    fn core(&mut self, assumptions: &[Handle]) -> Result<Vec<Handle>, String> {
        let c = self.context;
        unsafe {
            let core = Z3_solver_get_unsat_core(c, self.solver()).ok_or("Z3 gave no core")?;
            Z3_ast_vector_inc_ref(c, core);
            let members: Vec<Z3_ast> = (0..Z3_ast_vector_size(c, core))
                .filter_map(|index| Z3_ast_vector_get(c, core, index))
                .collect();
            Z3_ast_vector_dec_ref(c, core);
            Ok((assumptions.iter().copied())
                .filter(|it| members.contains(&self.expressions[it.0]))
                .collect())
        }
    }

    fn is_lost(&self) -> bool {
        self.interrupted
    }
}

impl Builder for Linked {
    fn declare(&mut self, kind: Kind) -> Handle {
        let made = unsafe {
            let name = Z3_mk_int_symbol(self.context, self.expressions.len() as i32).expect(MISUSE);
            Z3_mk_const(self.context, name, self.sort(kind))
        };
        self.keep(made)
    }

    fn bits(&mut self, width: u32, value: u128) -> Handle {
        let sort = self.sort(Kind::Bits(width));
        self.keep(match u64::try_from(value) {
            Ok(value) => unsafe { Z3_mk_unsigned_int64(self.context, value, sort) },
            Err(_) => unsafe { Z3_mk_numeral(self.context, c_string(value).as_ptr(), sort) },
        })
    }

    fn integer(&mut self, value: &BigInt) -> Handle {
        self.keep(unsafe {
            Z3_mk_numeral(self.context, c_string(value).as_ptr(), self.sort(Kind::Int))
        })
    }

    fn apply(&mut self, name: &str, indices: &[u32], operands: &[Handle], kind: Kind) -> Handle {
        let (c, operands) = (self.context, self.asts(operands));
        let made = unsafe {
            match (name, &operands[..]) {
                ("true", []) => Z3_mk_true(c),
                ("false", []) => Z3_mk_false(c),
                ("RNE", []) => Z3_mk_fpa_rne(c),
                ("RNA", []) => Z3_mk_fpa_rna(c),
                ("RTP", []) => Z3_mk_fpa_rtp(c),
                ("RTN", []) => Z3_mk_fpa_rtn(c),
                ("RTZ", []) => Z3_mk_fpa_rtz(c),
                ("not", &[a]) => Z3_mk_not(c, a),
                ("-", &[a]) => Z3_mk_unary_minus(c, a),
                ("bvnot", &[a]) => Z3_mk_bvnot(c, a),
                ("bvneg", &[a]) => Z3_mk_bvneg(c, a),
                ("extract", &[a]) => Z3_mk_extract(c, indices[0], indices[1], a),
                ("zero_extend", &[a]) => Z3_mk_zero_ext(c, indices[0], a),
                ("sign_extend", &[a]) => Z3_mk_sign_ext(c, indices[0], a),
                ("fp.isNaN", &[a]) => Z3_mk_fpa_is_nan(c, a),
                ("to_fp", &[a]) => Z3_mk_fpa_to_fp_bv(c, a, self.sort(kind)),
                ("to_fp", &[mode, a]) => {
                    match Z3_get_sort_kind(c, Z3_get_sort(c, a).expect(MISUSE)) {
                        SortKind::Bv => Z3_mk_fpa_to_fp_signed(c, mode, a, self.sort(kind)),
                        _ => Z3_mk_fpa_to_fp_float(c, mode, a, self.sort(kind)),
                    }
                }
                ("to_fp_unsigned", &[mode, a]) => {
                    Z3_mk_fpa_to_fp_unsigned(c, mode, a, self.sort(kind))
                }
                ("fp.to_sbv", &[mode, a]) => Z3_mk_fpa_to_sbv(c, mode, a, indices[0]),
                ("fp.to_ubv", &[mode, a]) => Z3_mk_fpa_to_ubv(c, mode, a, indices[0]),
                ("and", [_, _]) => Z3_mk_and(c, 2, operands.as_ptr()),
                ("or", _) => Z3_mk_or(c, operands.len() as u32, operands.as_ptr()),
                ("+", [_, _]) => Z3_mk_add(c, 2, operands.as_ptr()),
                ("-", [_, _]) => Z3_mk_sub(c, 2, operands.as_ptr()),
                ("*", [_, _]) => Z3_mk_mul(c, 2, operands.as_ptr()),
                (_, &[a, b]) => binary(name)(c, a, b),
                ("ite", &[condition, a, b]) => Z3_mk_ite(c, condition, a, b),
                ("fp.add", &[mode, a, b]) => Z3_mk_fpa_add(c, mode, a, b),
                ("fp.sub", &[mode, a, b]) => Z3_mk_fpa_sub(c, mode, a, b),
                ("fp.mul", &[mode, a, b]) => Z3_mk_fpa_mul(c, mode, a, b),
                ("fp.div", &[mode, a, b]) => Z3_mk_fpa_div(c, mode, a, b),
                _ => unreachable!("the encoder never applies {name}"),
            }
        };
        self.keep(made)
    }

    fn assert(&mut self, formula: Handle) {
        unsafe { Z3_solver_assert(self.context, self.solver(), self.expressions[formula.0]) };
    }
}

fn binary(name: &str) -> unsafe extern "C" fn(Z3_context, Z3_ast, Z3_ast) -> Option<Z3_ast> {
    match name {
        "=" => Z3_mk_eq,
        "=>" => Z3_mk_implies,
        "xor" => Z3_mk_xor,
        "<" => Z3_mk_lt,
        "<=" => Z3_mk_le,
        "div" => Z3_mk_div,
        "mod" => Z3_mk_mod,
        "bvadd" => Z3_mk_bvadd,
        "bvsub" => Z3_mk_bvsub,
        "bvmul" => Z3_mk_bvmul,
        "bvudiv" => Z3_mk_bvudiv,
        "bvurem" => Z3_mk_bvurem,
        "bvsdiv" => Z3_mk_bvsdiv,
        "bvsrem" => Z3_mk_bvsrem,
        "bvand" => Z3_mk_bvand,
        "bvor" => Z3_mk_bvor,
        "bvxor" => Z3_mk_bvxor,
        "bvshl" => Z3_mk_bvshl,
        "bvlshr" => Z3_mk_bvlshr,
        "bvashr" => Z3_mk_bvashr,
        "concat" => Z3_mk_concat,
        "bvult" => Z3_mk_bvult,
        "bvule" => Z3_mk_bvule,
        "bvuge" => Z3_mk_bvuge,
        "bvslt" => Z3_mk_bvslt,
        "bvsle" => Z3_mk_bvsle,
        "fp.eq" => Z3_mk_fpa_eq,
        "fp.lt" => Z3_mk_fpa_lt,
        "fp.leq" => Z3_mk_fpa_leq,
        "fp.geq" => Z3_mk_fpa_geq,
        "fp.sqrt" => Z3_mk_fpa_sqrt,
        "fp.roundToIntegral" => Z3_mk_fpa_round_to_integral,
        _ => unreachable!("the encoder never applies {name}"),
    }
}
