//! Stacked bars that each divide a whole into shares, as a panel below a line chart.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::prelude::*;

use super::plot::{Area, COLOURS, Drawn, FONT, GRID, LEGEND_ROW, LEGEND_SAMPLE, LEGEND_TOP, SIZE};

/// The panel's height in pixels.
pub(super) const HEIGHT: u32 = 400;
/// The part of its slot that a bar fills.
const BAR_WIDTH: f64 = 0.7;
/// With more bars than this, only some have a label.
const MOST_LABELS: usize = 12;

pub(super) struct Bars {
    pub(super) title: &'static str,
    pub(super) x_label: &'static str,
    /// The names of the shares, from the bottom of a bar to its top.
    pub(super) parts: &'static [&'static str],
    pub(super) bars: Vec<Bar>,
}

pub(super) struct Bar {
    pub(super) label: String,
    /// One for each part. They add up to 1.
    pub(super) shares: Vec<f64>,
}

impl Bars {
    pub(super) fn draw(&self, area: &Area<'_>) -> Drawn {
        let (left, right) = area.split_horizontally(SIZE.0);
        self.draw_bars(&left)?;
        self.draw_legend(&right)
    }

    /// The bar with index `i` stands at `x = i`.
    fn draw_bars(&self, area: &Area<'_>) -> Drawn {
        let mut builder = ChartBuilder::on(area);
        builder.caption(self.title, (FONT, 22)).margin(20).x_label_area_size(45).y_label_area_size(60);
        let slots = self.bars.len().max(1);
        let labelled = (0..slots).step_by(slots.div_ceil(MOST_LABELS)).map(|index| index as f64).collect();
        let x_axis = Slots { count: slots, labelled };
        let mut chart = builder.build_cartesian_2d(x_axis, 0.0..100.0)?;
        let label = |x: &f64| self.bars.get(*x as usize).map_or_else(String::new, |bar| bar.label.clone());
        let percent = |y: &f64| format!("{y:.0}%");
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh().max_light_lines(0).light_line_style(TRANSPARENT).bold_line_style(GRID);
        mesh.label_style((FONT, 16))
            .x_desc(self.x_label)
            .x_label_formatter(&label)
            .y_label_formatter(&percent)
            .draw()?;
        for (index, bar) in self.bars.iter().enumerate() {
            let (left, mut top) = (index as f64 - BAR_WIDTH / 2.0, 0.0);
            chart.draw_series(bar.shares.iter().zip(COLOURS).map(|(share, colour)| {
                let bottom = top;
                top += 100.0 * share;
                Rectangle::new([(left, bottom), (left + BAR_WIDTH, top)], colour.filled())
            }))?;
        }
        Ok(())
    }

    /// The legend has the order of the stack, so the first part comes last.
    fn draw_legend(&self, area: &Area<'_>) -> Drawn {
        let rows = (LEGEND_TOP as i32..).step_by(LEGEND_ROW as usize);
        for ((name, colour), y) in self.parts.iter().zip(COLOURS).rev().zip(rows) {
            area.draw(&Rectangle::new([(0, y - 7), (LEGEND_SAMPLE, y + 7)], colour.filled()))?;
            area.draw(&Text::new(*name, (LEGEND_SAMPLE + 8, y - 6), (FONT, 16)))?;
        }
        Ok(())
    }
}

/// An axis with a slot of width 1 around each of the numbers from 0 to `count - 1`.
struct Slots {
    count: usize,
    labelled: Vec<f64>,
}

impl Ranged for Slots {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + ((value + 0.5) / self.count as f64 * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.labelled.clone()
    }

    fn range(&self) -> Range<f64> {
        -0.5..self.count as f64 - 0.5
    }
}
