//! A chart of each workload's speed as a multiple of CEC's, on a logarithmic scale.

use std::fmt::{self, Write};

use crate::measure::Figures;
use crate::report::{Pick, WORKLOADS, cec, geometric_mean, number};

const WIDTH: f64 = 760.0;
const LEFT: f64 = 226.0;
const TOP: f64 = 76.0;
const ROW: f64 = 44.0;
/// The axis runs between these powers of ten.
const DECADES: std::ops::RangeInclusive<i32> = -2..=4;
const DECADE_WIDTH: f64 = 84.0;
/// Told apart with any colour vision.
const COLOURS: [&str; 4] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"];

fn position(ratio: f64) -> f64 {
    let (least, most) = (f64::from(*DECADES.start()), f64::from(*DECADES.end()));
    LEFT + (ratio.log10().clamp(least, most) - least) * DECADE_WIDTH
}

pub fn svg(programs: &[Figures]) -> Result<String, fmt::Error> {
    let verilator: (&str, Pick) = ("Verilator, one instance", |it| it.verilator);
    let ratios = |of: Pick| programs.iter().map(move |it| Some(cec(it)? / of(it)?));
    let rows: Vec<_> = (WORKLOADS.into_iter().chain([verilator]))
        .filter_map(|(label, of)| Some((label, of, geometric_mean(ratios(of))?)))
        .collect();
    let bottom = TOP + ROW * rows.len() as f64;
    let height = bottom + 34.0;

    let mut svg = String::new();
    writeln!(
        svg,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" font-family="sans-serif" font-size="13" fill="#222">"##
    )?;
    writeln!(svg, r##"<rect width="{WIDTH}" height="{height}" fill="#fff"/>"##)?;
    writeln!(
        svg,
        r#"<text x="16" y="26" font-size="15" font-weight="bold">Reactions per second on one thread, as a multiple of CEC's C</text>"#
    )?;
    writeln!(
        svg,
        r##"<rect x="16" y="44" width="22" height="12" fill="#d5dbe3"/><text x="44" y="55">geometric mean</text>"##
    )?;
    for (index, (program, colour)) in programs.iter().zip(COLOURS.iter().cycle()).enumerate() {
        let (x, name) = (LEFT + 120.0 * index as f64, program.name.replace(['<', '&'], "_"));
        writeln!(
            svg,
            r#"<circle cx="{x}" cy="50" r="4" fill="{colour}"/><text x="{x}" dx="10" y="55">{name}</text>"#
        )?;
    }
    for decade in DECADES {
        let (ratio, stroke) = (10f64.powi(decade), if decade == 0 { "#222" } else { "#e6e6e6" });
        let x = position(ratio);
        writeln!(
            svg,
            r#"<path d="M{x:.1} {TOP}V{bottom}" stroke="{stroke}"/><text x="{x:.1}" y="{bottom}" dy="18" text-anchor="middle">{ratio}×</text>"#
        )?;
    }
    for (index, (label, of, mean)) in rows.into_iter().enumerate() {
        let y = TOP + ROW * (index as f64 + 0.5);
        let (x, width) = (position(mean.min(1.0)), (position(mean) - position(1.0)).abs());
        writeln!(
            svg,
            r##"<rect x="{x:.1}" y="{}" width="{width:.1}" height="24" fill="#d5dbe3"/>"##,
            y - 12.0
        )?;
        writeln!(svg, r#"<text x="16" y="{y}" dy="4">{label}</text>"#)?;
        let mut end = position(1.0);
        for (ratio, colour) in ratios(of).flatten().zip(COLOURS.iter().cycle()) {
            writeln!(
                svg,
                r#"<circle cx="{:.1}" cy="{y}" r="4" fill="{colour}"/>"#,
                position(ratio)
            )?;
            end = end.max(position(ratio));
        }
        writeln!(
            svg,
            r#"<text x="{end:.1}" dx="10" y="{y}" dy="4" font-weight="bold">{}×</text>"#,
            number(mean)
        )?;
    }
    Ok(svg + "</svg>\n")
}
