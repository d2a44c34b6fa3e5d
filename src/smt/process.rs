//! An SMT-LIB solver in a child process.

use super::engine::{Builder, Engine, Handle, Usage, patience};
use super::script::Script;
use super::term::Theories;
use num_bigint::BigInt;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::{Duration, Instant};

/// A process does not say how much work it did, so every answer is charged this much.
const WORK_PER_QUERY: u64 = 20_000;
const MAX_REPLY_BYTES: u64 = 64 << 20;

pub(super) struct Process {
    program: String,
    arguments: Vec<String>,
    running: Option<Running>,
    /// What has not been sent yet.
    script: Script,
    lost: bool,
}

/// Threads do the reading and the writing, so that a solver that does neither cannot block us.
struct Running {
    child: Child,
    commands: Sender<String>,
    replies: Receiver<String>,
}

impl Drop for Running {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Process {
    pub fn new(program: &str, arguments: &[String]) -> Process {
        Process {
            program: program.to_owned(),
            arguments: arguments.to_vec(),
            running: None,
            script: Script::new(Theories::default()),
            lost: false,
        }
    }

    fn start(&self) -> std::io::Result<Running> {
        let mut child = (Command::new(&self.program).args(&self.arguments))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut input = child.stdin.take().expect("a piped input");
        let output = BufReader::new(child.stdout.take().expect("a piped output"));
        let ((commands, to_write), (read, replies)) = (channel::<String>(), sync_channel(1));
        let running = Running {
            child,
            commands,
            replies,
        };
        std::thread::Builder::new().spawn(move || {
            to_write
                .iter()
                .try_for_each(|text| input.write_all(text.as_bytes()))
        })?;
        std::thread::Builder::new().spawn(move || read_replies(output, &read))?;
        Ok(running)
    }

    /// Sends what is pending and then `command`, and reads the reply with `parse`.
    fn ask<T>(
        &mut self,
        command: &str,
        wait: Duration,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, String> {
        let reply = self.exchange(command, wait).and_then(|reply| {
            let shown: String = reply.escape_debug().take(200).collect();
            parse(&reply).ok_or_else(|| format!("answered `{}`", shown.replace("\\\"", "\"")))
        });
        reply.map_err(|problem| {
            (self.running, self.lost) = (None, true);
            format!("the solver `{}` {problem}", self.program)
        })
    }

    fn exchange(&mut self, command: &str, wait: Duration) -> Result<String, String> {
        let running = match self.running.take() {
            Some(running) => running,
            None => (self.start()).map_err(|error| format!("could not be started: {error}"))?,
        };
        let running = self.running.insert(running);
        // If this fails the solver has ended, which the reading below reports.
        let _ = (running.commands).send(std::mem::take(&mut self.script.text) + command + "\n");
        let deadline = Instant::now() + wait;
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            match running.replies.recv_timeout(left) {
                Ok(reply) if !matches!(&*reply, "success" | "unsupported") => return Ok(reply),
                Ok(_) if !left.is_zero() => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err("ended without an answer".to_owned());
                }
                _ => return Err(format!("gave no answer in {} s", wait.as_secs())),
            }
        }
    }
}

/// Passes on each word or balanced list that the solver prints.
fn read_replies(mut output: impl BufRead, replies: &SyncSender<String>) -> Option<()> {
    let (mut reply, mut depth, mut quoted) = (String::new(), 0, false);
    loop {
        let start = reply.len();
        let mut limited = (&mut output).take(MAX_REPLY_BYTES - start as u64);
        limited.read_line(&mut reply).ok().filter(|&it| it > 0)?;
        for character in reply[start..].chars() {
            match character {
                '"' => quoted = !quoted,
                '(' if !quoted => depth += 1,
                ')' if !quoted => depth -= 1,
                _ => {}
            }
        }
        if depth <= 0 && !reply.trim().is_empty() {
            if !reply.starts_with(';') {
                replies.send(reply.trim().to_owned()).ok()?;
            }
            (reply, depth, quoted) = (String::new(), 0, false);
        }
    }
}

fn words(reply: &str) -> impl Iterator<Item = &str> {
    (reply.split(|it: char| it == '(' || it == ')' || it.is_whitespace()))
        .filter(|it| !it.is_empty())
}

/// Reads `((name value) ...)`.
fn parse_values(reply: &str, count: usize) -> Option<Vec<BigInt>> {
    let (mut words, mut values) = (words(reply), Vec::new());
    while let Some(_name) = words.next() {
        values.push(match words.next()? {
            "true" => 1.into(),
            "false" => 0.into(),
            "-" => -words.next()?.parse::<BigInt>().ok()?,
            "_" => (words.next()?.strip_prefix("bv")?.parse().ok())
                .filter(|_| words.next().is_some())?,
            word => match word.split_at_checked(2) {
                Some(("#b", digits)) => BigInt::parse_bytes(digits.as_bytes(), 2)?,
                Some(("#x", digits)) => BigInt::parse_bytes(digits.as_bytes(), 16)?,
                _ => word.parse().ok()?,
            },
        });
    }
    (values.len() == count).then_some(values)
}

impl Engine for Process {
    fn restart(&mut self, theories: Theories, _: Usage) {
        let reset = if self.running.is_some() {
            "(reset)\n"
        } else {
            ""
        };
        let options =
            "(set-option :produce-models true)\n(set-option :produce-unsat-assumptions true)\n";
        (self.script, self.lost) = (Script::new(theories), false);
        self.script.text.insert_str(0, &format!("{reset}{options}"));
    }

    fn builder(&mut self) -> &mut dyn Builder {
        &mut self.script
    }

    fn check(&mut self, assumptions: &[Handle], work: u64) -> (Result<bool, String>, u64) {
        let command = match assumptions {
            [] => "(check-sat)".to_owned(),
            _ => format!("(check-sat-assuming ({}))", self.script.list(assumptions)),
        };
        let answer = self.ask(&command, patience(work), |reply| match reply {
            "sat" => Some(true),
            "unsat" => Some(false),
            _ => None,
        });
        let charged = if answer.is_ok() {
            WORK_PER_QUERY.min(work)
        } else {
            work
        };
        (answer, charged)
    }

    fn values(&mut self, constants: &[Handle]) -> Result<Vec<BigInt>, String> {
        if constants.is_empty() {
            return Ok(Vec::new());
        }
        let command = format!("(get-value ({}))", self.script.list(constants));
        self.ask(&command, patience(0), |reply| {
            parse_values(reply, constants.len())
        })
    }

    fn core(&mut self, assumptions: &[Handle]) -> Result<Vec<Handle>, String> {
        let is_list = |reply: &str| reply.starts_with('(') && !reply.starts_with("(error");
        let reply = self.ask("(get-unsat-assumptions)", patience(0), |reply| {
            is_list(reply).then(|| reply.to_owned())
        })?;
        let named = |handle: &Handle| words(&reply).any(|it| it == self.script.names[handle.0]);
        Ok(assumptions.iter().copied().filter(named).collect())
    }

    fn is_lost(&self) -> bool {
        self.lost
    }
}
