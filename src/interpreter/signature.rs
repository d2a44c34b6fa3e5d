//! The procedures whose calls may depend on nothing, judged by their parameters.

use crate::lang::ast::{Origin, Procedure, RESULT_ADDRESS, Sort, VarId};

/// What a procedure may take for a call of it to be constant.
#[derive(Clone, Copy, PartialEq)]
pub enum Inputs {
    Nothing,
    /// The address and the length of a text, which must be a constant.
    Text,
}

#[derive(Clone, Copy)]
pub struct Signature {
    pub inputs: Inputs,
    /// Whether the address for its result comes before them.
    pub fills_result: bool,
}

impl Signature {
    pub fn of(procedure: &Procedure) -> Option<Signature> {
        let variable = |id: &VarId| &procedure.variables[id.index()];
        let mut parameters = procedure.parameters.iter().map(variable).peekable();
        let fills_result = parameters.next_if(|it| it.name == RESULT_ADDRESS).is_some();
        let inputs = match (
            &Vec::from_iter(parameters.map(|it| it.sort))[..],
            procedure.origin,
        ) {
            (_, Origin::Recipe) => return None,
            ([], _) => Inputs::Nothing,
            ([Sort::POINTER, Sort::POINTER], Origin::Dependency) => Inputs::Text,
            _ => return None,
        };
        let gives = fills_result || !procedure.returns.is_empty();
        let is_plain = procedure
            .returns
            .iter()
            .all(|it| variable(it).sort != Sort::Int);
        (gives && is_plain).then_some(Signature {
            inputs,
            fills_result,
        })
    }
}
