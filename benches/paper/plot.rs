//! Draws the time per program against its size, as SVG.

use crate::Row;

const COLOURS: [&str; 5] = ["#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7"];
const LEFT: f64 = 70.0;
const RIGHT: f64 = 520.0;
const TOP: f64 = 45.0;
const BOTTOM: f64 = 345.0;

pub fn svg(rows: &[(&str, Row)]) -> String {
    let points = |row: &Row| -> Vec<(f64, f64)> {
        (row.iter()
            .map(|(&size, it)| (size as f64, (it.seconds / it.programs as f64).log10())))
        .collect()
    };
    let all: Vec<(f64, f64)> = rows.iter().flat_map(|it| points(&it.1)).collect();
    let span = |of: fn(&(f64, f64)) -> f64| {
        let values = || all.iter().map(of);
        (
            values().fold(f64::MAX, f64::min).floor(),
            values().fold(f64::MIN, f64::max).ceil(),
        )
    };
    let ((smallest, largest), (lowest, highest)) = (span(|it| it.0), span(|it| it.1));
    let x = |size: f64| LEFT + (size - smallest) / (largest - smallest) * (RIGHT - LEFT);
    let y = |power: f64| BOTTOM - (power - lowest) / (highest - lowest) * (BOTTOM - TOP);
    let text = |x: f64, y: f64, anchor: &str, colour: &str, text: &str| {
        format!(
            "<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}' fill='{colour}'>{text}</text>\n"
        )
    };
    let mut out = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 740 400' font-family='sans-serif' font-size='13'>\n\
        <rect width='740' height='400' fill='white'/>\n"
        .to_owned();
    out += &text(
        LEFT,
        24.0,
        "start",
        "#222",
        "Mean CPU time per program (logarithmic)",
    );
    out += &text(
        (LEFT + RIGHT) / 2.0,
        388.0,
        "middle",
        "#222",
        "Diamonds in the program",
    );
    for power in lowest as i32..=highest as i32 {
        let height = y(power.into());
        let label = if power < 0 {
            format!("{} ms", 10f64.powi(power + 3))
        } else {
            format!("{} s", 10f64.powi(power))
        };
        out += &format!("<path d='M{LEFT} {height:.0}H{RIGHT}' stroke='#ddd'/>\n");
        out += &text(LEFT - 8.0, height + 4.0, "end", "#555", &label);
    }
    for size in smallest as u32..=largest as u32 {
        out += &text(
            x(size.into()),
            BOTTOM + 20.0,
            "middle",
            "#555",
            &size.to_string(),
        );
    }
    let mut labels = Vec::new();
    for ((name, row), colour) in rows.iter().zip(COLOURS) {
        let points = points(row);
        let line: Vec<String> = points
            .iter()
            .map(|it| format!("{:.0},{:.0}", x(it.0), y(it.1)))
            .collect();
        out += &format!(
            "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2.5'/>\n",
            line.join(" ")
        );
        labels.extend(points.last().map(|it| (y(it.1) + 4.0, colour, name)));
    }
    labels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut free = 0.0;
    for (height, colour, name) in labels {
        out += &text(RIGHT + 8.0, height.max(free), "start", colour, name);
        free = height.max(free) + 15.0;
    }
    out + "</svg>\n"
}
