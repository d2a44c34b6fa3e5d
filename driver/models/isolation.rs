//! A run that has a process and a folder to itself. Recipes and tests call these functions themselves.

use super::events::{bicd_outside, tell};
use super::sources::Polling;
use super::tree::Tree;
use super::variables::Variables;

pub use super::tree::Find;

pub(crate) struct World {
    pub tree: Tree,
    pub variables: Variables,
    pub streams: [Vec<u8>; 2],
    pub has_changed: bool,
    /// That of the binary which is running, or which ran last.
    pub process: Option<Process>,
}

#[derive(Default)]
pub(crate) struct Process {
    /// Each ends in a zero, and is never freed.
    pub words: Vec<*const u8>,
    /// What is left of standard input, once that is decided.
    pub input: Option<&'static [u8]>,
    pub status: Option<i32>,
    /// Whether the run ends with it, so that nobody else can report what it left.
    pub is_last: bool,
    pub has_panicked: bool,
    pub has_panic_hook: bool,
    pub has_set_variable: bool,
    pub polling: Polling,
}

static mut WORLD: *mut World = std::ptr::null_mut();

pub(crate) fn current() -> Option<&'static mut World> {
    unsafe { WORLD.as_mut() }
}

/// That of the binary, if one is running.
pub(crate) fn process() -> Option<&'static mut Process> {
    current()?.process.as_mut().filter(|it| it.status.is_none())
}

/// A new process has lost its statics.
pub(crate) fn return_to(world: *mut World) {
    unsafe { WORLD = world };
}

/// For the models that only an isolated run gets to.
pub(crate) fn world() -> &'static mut World {
    current().unwrap_or_else(|| bicd_outside())
}

/// Each path and each variable that the run asks for takes the next of these.
pub fn enter_isolation(finds: Vec<Find>, values: Vec<Option<String>>) {
    let world = World {
        tree: Tree::new(finds),
        variables: Variables::new(values),
        streams: [Vec::new(), Vec::new()],
        has_changed: false,
        process: None,
    };
    unsafe { WORLD = Box::into_raw(Box::new(world)) };
    tell::enter(b"", b"");
}

/// A folder has no contents.
pub fn provide_file(path: &str, contents: Option<&[u8]>) {
    world().tree.provide(path.as_bytes(), contents);
}

pub fn provide_variable(name: &str, value: &str) {
    (world().variables).provide(name.as_bytes(), Some(value.as_bytes()));
}

pub fn need_isolation() {
    tell::need(b"", b"");
}

/// Says whether there is a change for a test to assert, which it then must be isolated for.
pub fn shows_change() -> bool {
    let has_changed = current().is_some_and(|it| it.has_changed);
    if has_changed {
        need_isolation();
    }
    has_changed
}

/// Shows each file and folder that is left, and gives what was printed.
pub fn leave_isolation(mut show: impl FnMut(&[u8], Option<&[u8]>)) -> [Vec<u8>; 2] {
    let world = world();
    world.tree.each(|path, contents| {
        match contents {
            Some(bytes) => tell::left_file(path, bytes),
            None => tell::left_folder(path, b""),
        };
        show(path, contents);
    });
    world.variables.report();
    tell::stdout(b"", &world.streams[0]);
    tell::stderr(b"", &world.streams[1]);
    tell::leave(b"", b"");
    unsafe { WORLD = std::ptr::null_mut() };
    std::mem::take(&mut world.streams)
}
