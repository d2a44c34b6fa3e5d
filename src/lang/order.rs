//! An order of a procedure's blocks in which every loop is contiguous and starts at its header.

use super::ast::{BlockId, Procedure};

/// The blocks that the entry reaches without unwinding from a panic.
///
/// An edge goes to a later position, or back to the header of a loop around it. That holds for
/// irreducible graphs too, where a forward edge may enter a loop past its header.
#[derive(Debug)]
pub struct Order {
    pub blocks: Vec<BlockId>,
    /// By block: its index in `blocks`, or `usize::MAX` if it is not reached.
    pub position: Vec<usize>,
    /// By position: for a loop header, the position just past its loop.
    pub loop_end: Vec<Option<usize>>,
    /// The edges that enter a loop past its header. There are none in a reducible graph.
    pub side_entries: Vec<(BlockId, BlockId)>,
}

enum Task {
    Place(Vec<usize>),
    CloseLoop(usize),
}

impl Order {
    pub fn of(procedure: &Procedure) -> Order {
        let successors: Vec<Vec<usize>> = (procedure.blocks.iter())
            .map(|block| {
                block
                    .terminator
                    .successors()
                    .iter()
                    .map(|id| id.index())
                    .collect()
            })
            .collect();
        let mut order = Order {
            blocks: Vec::new(),
            position: vec![usize::MAX; successors.len()],
            loop_end: Vec::new(),
            side_entries: Vec::new(),
        };
        let mut search = Components::new(&successors);
        let everything: Vec<usize> = (0..successors.len()).collect();
        let mut tasks: Vec<Task> = search
            .among(&everything, &[0])
            .into_iter()
            .map(Task::Place)
            .collect();
        while let Some(task) = tasks.pop() {
            match task {
                Task::CloseLoop(start) => order.loop_end[start] = Some(order.blocks.len()),
                Task::Place(component) => {
                    let (header, body) = (component[0], &component[1..]);
                    order.position[header] = order.blocks.len();
                    order.blocks.push(BlockId::new(header));
                    order.loop_end.push(None);
                    if !body.is_empty() || successors[header].contains(&header) {
                        tasks.push(Task::CloseLoop(order.position[header]));
                        tasks.extend(
                            search
                                .among(body, &successors[header])
                                .into_iter()
                                .map(Task::Place),
                        );
                    }
                }
            }
        }
        order.find_side_entries(&successors);
        order
    }

    fn find_side_entries(&mut self, successors: &[Vec<usize>]) {
        let mut open: Vec<usize> = Vec::new();
        let mut enclosing_header: Vec<Option<usize>> = Vec::new();
        for (position, end) in self.loop_end.iter().enumerate() {
            while open
                .pop_if(|header| self.loop_end[*header] <= Some(position))
                .is_some()
            {}
            enclosing_header.push(open.last().copied());
            open.extend(end.map(|_| position));
        }
        for (position, &from) in self.blocks.iter().enumerate() {
            for &to in &successors[from.index()] {
                if enclosing_header[self.position[to]].is_some_and(|header| position < header) {
                    self.side_entries.push((from, BlockId::new(to)));
                }
            }
        }
    }
}

/// Tarjan's strongly connected components of subgraphs, without recursion.
struct Components<'a> {
    successors: &'a [Vec<usize>],
    /// Whether the node is in the subgraph and not yet in a component.
    waiting: Vec<bool>,
    /// One more than the node's place on the stack; zero before it is visited.
    number: Vec<usize>,
}

impl<'a> Components<'a> {
    fn new(successors: &'a [Vec<usize>]) -> Self {
        Self {
            successors,
            waiting: vec![false; successors.len()],
            number: vec![0; successors.len()],
        }
    }

    /// The components of `nodes` that `roots` reach, last first, each led by the node it was entered at.
    fn among(&mut self, nodes: &[usize], roots: &[usize]) -> Vec<Vec<usize>> {
        for &node in nodes {
            (self.waiting[node], self.number[node]) = (true, 0);
        }
        let mut components: Vec<Vec<usize>> = Vec::new();
        for &root in roots.iter().rev() {
            if self.waiting[root] {
                self.visit(root, &mut components);
            }
        }
        nodes.iter().for_each(|&node| self.waiting[node] = false);
        components
    }

    fn visit(&mut self, root: usize, components: &mut Vec<Vec<usize>>) {
        let mut stack: Vec<usize> = vec![root];
        self.number[root] = 1;
        // Each entry is a node, its successors still to try, and the lowest number that it reaches.
        let mut path: Vec<(usize, usize, usize)> = vec![(root, self.successors[root].len(), 1)];
        while let Some((node, untried, lowest)) = path.last_mut() {
            if *untried > 0 {
                *untried -= 1;
                let next = self.successors[*node][*untried];
                if self.waiting[next] && self.number[next] == 0 {
                    stack.push(next);
                    self.number[next] = stack.len();
                    path.push((next, self.successors[next].len(), stack.len()));
                } else if self.waiting[next] {
                    *lowest = self.number[next].min(*lowest);
                }
                continue;
            }
            let (number, lowest) = (self.number[*node], *lowest);
            path.pop();
            if lowest == number {
                let component = stack.split_off(number - 1);
                component
                    .iter()
                    .for_each(|&member| self.waiting[member] = false);
                components.push(component);
            } else if let Some((_, _, parent_lowest)) = path.last_mut() {
                *parent_lowest = lowest.min(*parent_lowest);
            }
        }
    }
}
