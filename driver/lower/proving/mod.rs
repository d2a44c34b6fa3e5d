//! What differs when lowering for proofs: which calls are left unknown.

use super::body::BodyLowering;
use super::value::Value;
use crate::compiler::{Function, Layout, Lowered};
use crate::lang::ast::{Builtin, Origin};
use std::rc::Rc;

/// How many calls deep std's bodies are followed.
const MAX_DEPTH: u32 = 5;

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// The result of a call whose body a proof does not look into; `None` to lower that body.
    pub fn abstract_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let compiler = &mut self.lowering.compiler;
        let transparent = match compiler.origin(function) {
            Origin::Subject => self.depth < MAX_DEPTH,
            Origin::Std => {
                self.depth < MAX_DEPTH && !compiler.function_path(function).contains("fmt::")
            }
            Origin::Dependency | Origin::Recipe => false,
        };
        if transparent {
            Ok(None)
        } else {
            self.call_builtin(Builtin::Opaque, values, result).map(Some)
        }
    }
}
