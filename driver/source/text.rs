//! Turns the compiler's spans into lines, columns and short quotations.

use crate::model::regions;
use rustc_middle::ty::TyCtxt;
use rustc_span::{BytePos, ExpnKind, Span, SyntaxContext};

/// The most characters that a quotation keeps.
const LONGEST_QUOTE: usize = 60;

/// What identifies a span, whichever item it is stored relative to.
pub type SpanKey = (BytePos, BytePos, SyntaxContext);

pub fn key(span: Span) -> SpanKey {
    let data = span.data_untracked();
    (data.lo, data.hi, data.ctxt)
}

/// Whether a macro's body holds this code, rather than the macro's arguments or plain source.
pub fn is_from_macro(span: Span) -> bool {
    let expansion = span.ctxt().outer_expn_data();
    match expansion.kind {
        ExpnKind::Root => false,
        ExpnKind::Desugaring(_) => is_from_macro(expansion.call_site),
        ExpnKind::Macro(..) | ExpnKind::AstPass(_) => true,
    }
}

/// Whether another crate's macro wrote this code.
pub fn is_from_foreign_macro(tcx: TyCtxt<'_>, span: Span) -> bool {
    let expansion = span.ctxt().outer_expn_data();
    match expansion.kind {
        ExpnKind::Desugaring(_) => is_from_foreign_macro(tcx, expansion.call_site),
        _ => span.in_external_macro(tcx.sess.source_map()),
    }
}

/// The nearest place in this crate's own files: for another crate's macro, its call.
fn in_own_source(tcx: TyCtxt<'_>, mut span: Span) -> Span {
    while is_from_foreign_macro(tcx, span)
        && let Some(call) = span.parent_callsite()
    {
        span = call;
    }
    span
}

/// The span as lines and columns. Its file is added to `files` if it is new.
pub fn locate(tcx: TyCtxt<'_>, files: &mut Vec<String>, span: Span) -> regions::Span {
    let span = in_own_source(tcx, span);
    let sources = tcx.sess.source_map();
    let start = sources.lookup_char_pos(span.lo());
    let end = sources.lookup_char_pos(span.hi().min(start.file.end_position()));
    let name = start.file.name.prefer_local_unconditionally().to_string();
    let file = files.iter().rposition(|known| *known == name);
    let file = file.unwrap_or_else(|| {
        files.push(name);
        files.len() - 1
    });
    regions::Span {
        file: file as u32,
        line: start.line as u32,
        column: start.col.0 as u32 + 1,
        end_line: end.line as u32,
        end_column: end.col.0 as u32 + 1,
    }
}

/// The source text on one line, shortened, between backticks.
pub fn quote(tcx: TyCtxt<'_>, span: Span) -> String {
    let sources = tcx.sess.source_map();
    let text = sources.span_to_snippet(in_own_source(tcx, span));
    let text = text.unwrap_or_default();
    // The span of an expression that starts or ends with a macro's variable can run through other code.
    let mut depth = 0;
    let closes_too_many = text.chars().any(|it| {
        depth += i32::from("([{".contains(it)) - i32::from(")]}".contains(it));
        depth < 0
    });
    if closes_too_many && text.contains('$') && is_from_macro(span) {
        return format!(
            "a condition of `{}`",
            span.ctxt().outer_expn_data().kind.descr()
        );
    }
    let mut line = String::new();
    for word in text.split_whitespace() {
        if !line.is_empty() && !word.starts_with('.') {
            line.push(' ');
        }
        line.extend(word.chars().filter(|c| !c.is_control()));
        if let Some((cut, _)) = line.char_indices().nth(LONGEST_QUOTE) {
            line.replace_range(cut.., "...");
            break;
        }
    }
    format!("`{line}`")
}
