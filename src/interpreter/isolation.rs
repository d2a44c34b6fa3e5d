//! Keeps what the models say of an isolated run.

use super::Progress;
use crate::lang::ast::Isolation;
use crate::model::isolation::Command;

impl Progress<'_> {
    /// Says whether the run is isolated. If so, its test now needs that.
    pub(super) fn relies_on_isolation(&mut self) -> bool {
        if let Some(isolated) = self.isolated.as_mut().filter(|_| self.is_isolated_now) {
            isolated.is_needed = true;
        }
        self.is_isolated_now
    }

    pub(super) fn note_isolation(&mut self, event: Isolation, name: &[u8], bytes: &[u8]) {
        let (name, bytes) = (String::from_utf8_lossy(name).into_owned(), bytes.to_vec());
        let isolated = self.isolated.get_or_insert_default();
        let (found, traces) = (&mut isolated.found, &mut isolated.traces);
        match event {
            Isolation::Enter => self.is_isolated_now = true,
            Isolation::Leave => self.is_isolated_now = false,
            Isolation::Need => isolated.is_needed = true,
            Isolation::Locate => isolated.knows_its_place = true,
            Isolation::FoundFile => _ = found.files.insert(name, Some(bytes)),
            Isolation::FoundFolder => _ = found.files.insert(name, None),
            Isolation::FoundVariable => _ = found.variables.insert(name, bytes),
            Isolation::LeftFile => _ = traces.left.files.insert(name, Some(bytes)),
            Isolation::LeftFolder => _ = traces.left.files.insert(name, None),
            Isolation::LeftVariable => _ = traces.left.variables.insert(name, bytes),
            Isolation::Stdout => traces.stdout.extend(bytes),
            Isolation::Stderr => traces.stderr.extend(bytes),
            Isolation::Command => {
                // What an earlier command has read may have gone into this one's files.
                self.is_before_fork |= isolated.commands.is_empty();
                (self.is_in_binary, isolated.is_needed, isolated.fork) = (true, true, None);
                isolated.commands.push(Command {
                    words: name.split_terminator('\0').map(str::to_owned).collect(),
                    input: Vec::new(),
                });
            }
            Isolation::FoundInput => {
                if let Some(command) = isolated.commands.last_mut() {
                    command.input = bytes;
                }
            }
            Isolation::AskedPath => isolated.asked_paths.push(name),
            Isolation::AskedVariable => isolated.asked_variables.push(name),
            Isolation::Launch | Isolation::Exit | Isolation::Pause => {
                unreachable!("it moves control")
            }
        }
    }
}
