//! Line charts as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use crate::api::Error;
use crate::formats::cell;

/// The chart's size in pixels, without the legend to its right.
pub(super) const SIZE: (u32, u32) = (800, 500);
pub(super) const LEGEND_ROW: u32 = 22;
pub(super) const LEGEND_TOP: u32 = 55;
/// The legend has room for at least this many letters, which a panel below the chart may use too.
const LEGEND_LETTERS: usize = 12;
pub(super) const LEGEND_SAMPLE: i32 = 40;
pub(super) const FONT: &str = "sans-serif";
const GUIDE: RGBColor = RGBColor(128, 128, 128);
pub(super) const GRID: RGBColor = RGBColor(225, 225, 225);

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(super) const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) struct Chart {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
}

pub(super) struct Series {
    pub(super) label: String,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) stroke: Stroke,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stroke {
    /// Pattern 0 is solid, and each further one has longer dashes.
    Plain { colour: usize, pattern: usize },
    /// With a dot at each point.
    Marked,
    /// Grey and dashed, for a line to compare with.
    Guide,
}

impl Stroke {
    /// A stroke that differs from that of every other index: the colours in turn, then again with dashes.
    pub(super) fn nth(index: usize) -> Stroke {
        Stroke::Plain { colour: index % COLOURS.len(), pattern: index / COLOURS.len() }
    }

    fn style(self) -> ShapeStyle {
        match self {
            Stroke::Plain { colour, .. } => COLOURS[colour % COLOURS.len()],
            Stroke::Marked => COLOURS[0],
            Stroke::Guide => GUIDE,
        }
        .stroke_width(2)
    }

    /// The lengths of a dash and of a gap, in pixels.
    fn dashes(self) -> Option<(u32, u32)> {
        match self {
            Stroke::Plain { pattern: 0, .. } | Stroke::Marked => None,
            Stroke::Plain { pattern, .. } => Some((4 * pattern as u32, 3)),
            Stroke::Guide => Some((6, 4)),
        }
    }
}

#[derive(Clone)]
pub(super) struct Axis {
    label: String,
    range: Range<f64>,
    /// Set for a logarithmic axis, which has a tick at each power of it.
    base: Option<f64>,
}

impl Axis {
    pub(super) fn linear(label: &str, range: Range<f64>) -> Axis {
        let end = if range.end > range.start { range.end } else { range.start + 1.0 };
        Axis { label: label.to_owned(), range: range.start..end, base: None }
    }

    /// The range is positive. It is widened to whole powers of the base.
    pub(super) fn logarithmic(label: &str, range: Range<f64>, base: f64) -> Axis {
        let exponent = |value: f64| (value.log(base) as f32).clamp(-99.0, 99.0);
        let first = exponent(range.start).floor() as i32;
        let last = (exponent(range.end).ceil() as i32).max(first + 1);
        Axis { label: label.to_owned(), range: base.powi(first)..base.powi(last), base: Some(base) }
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let warp = |value: f64| if self.base.is_some() { value.ln() } else { value };
        let share = (warp(*value) - warp(self.range.start)) / (warp(self.range.end) - warp(self.range.start));
        first + (share.clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let Some(base) = self.base else {
            return RangedCoordf64::from(self.range.clone()).key_points(hint);
        };
        let exponent = |value: f64| value.log(base).round() as i32;
        (exponent(self.range.start)..=exponent(self.range.end)).map(|power| base.powi(power)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl Chart {
    pub(super) fn to_svg(&self) -> Result<String, Error> {
        self.to_svg_above(0, |_| Ok(()))
    }

    /// With a panel of this height in pixels below the chart, which `draw_panel` fills.
    pub(super) fn to_svg_above(
        &self,
        panel_height: u32,
        draw_panel: impl FnOnce(&Area<'_>) -> Drawn,
    ) -> Result<String, Error> {
        let mut svg = String::new();
        let drawn = self.draw(&mut svg, panel_height, draw_panel);
        drawn.map_err(|error| Error::Failed(format!("cannot draw the plot: {error}")))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String, panel_height: u32, draw_panel: impl FnOnce(&Area<'_>) -> Drawn) -> Drawn {
        let letters = self.series.iter().map(|series| cell::printable(&series.label).chars().count());
        let width = SIZE.0 + LEGEND_SAMPLE as u32 + 20 + 8 * letters.fold(LEGEND_LETTERS, usize::max) as u32;
        let height = SIZE.1.max(LEGEND_TOP + LEGEND_ROW * self.series.len() as u32);
        let area = SVGBackend::with_string(svg, (width, height + panel_height)).into_drawing_area();
        area.fill(&WHITE)?;
        let (chart, panel) = area.split_vertically(height);
        draw_panel(&panel)?;
        let (left, right) = chart.split_horizontally(SIZE.0);
        self.draw_curves(&left)?;
        self.draw_legend(&right)?;
        area.present()
    }

    fn draw_curves(&self, area: &Area<'_>) -> Drawn {
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(cell::printable(&self.title), (FONT, 22))
            .margin(20)
            .x_label_area_size(45)
            .y_label_area_size(60);
        let mut chart = builder.build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let tick = |value: &f64| (*value as f32).to_string();
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).light_line_style(TRANSPARENT).bold_line_style(GRID).label_style((FONT, 16));
        mesh.x_desc(&self.x.label).y_desc(&self.y.label).x_label_formatter(&tick).y_label_formatter(&tick).draw()?;
        for series in &self.series {
            let points = series.points.iter().copied().filter(|(x, y)| x.is_finite() && y.is_finite());
            let style = series.stroke.style();
            if series.stroke == Stroke::Marked {
                chart.draw_series(points.clone().map(|point| Circle::new(point, 3, style.filled())))?;
            }
            match series.stroke.dashes() {
                Some((dash, gap)) => chart.draw_series(DashedLineSeries::new(points, dash, gap, style))?,
                None => chart.draw_series(LineSeries::new(points, style))?,
            };
        }
        Ok(())
    }

    fn draw_legend(&self, area: &Area<'_>) -> Drawn {
        for (series, y) in self.series.iter().zip((LEGEND_TOP as i32..).step_by(LEGEND_ROW as usize)) {
            let (sample, style) = ([(0, y), (LEGEND_SAMPLE, y)], series.stroke.style());
            match series.stroke.dashes() {
                Some((dash, gap)) => area.draw(&DashedPathElement::new(sample, dash, gap, style))?,
                None => area.draw(&PathElement::new(sample, style))?,
            }
            area.draw(&Text::new(cell::printable(&series.label), (LEGEND_SAMPLE + 8, y - 6), (FONT, 16)))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_label_stays_text() {
        let series = |stroke| Series { label: "<b>&\u{1}".to_owned(), points: vec![(1.0, 0.0), (50.0, 1.0)], stroke };
        let series = [Stroke::nth(0), Stroke::nth(7), Stroke::Marked, Stroke::Guide].map(series).into();
        let (x, y) = (Axis::logarithmic("x", 1.0..50.0, 10.0), Axis::linear("y", 0.0..0.0));
        let svg = Chart { title: "<i>".to_owned(), x, y, series }.to_svg().unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;\\u{1}") && !svg.contains("<b>") && !svg.contains("<i>"));
    }

    #[test]
    fn strokes_stay_apart_when_the_colours_run_out() {
        let look = |index| (Stroke::nth(index).style().color.rgb(), Stroke::nth(index).dashes());
        assert_eq!((0..30).map(look).collect::<std::collections::HashSet<_>>().len(), 30);
    }

    #[test]
    fn a_logarithmic_axis_spaces_powers_evenly() {
        let axis = Axis::logarithmic("seconds", 0.002..100.0, 10.0);
        assert_eq!([0.001, 0.1, 100.0].map(|value| axis.map(&value, (0, 500))), [0, 200, 500]);
    }
}
