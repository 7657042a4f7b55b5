//! A run's report as one HTML file, with no scripts and no use of the network.
//!
//! Every string in a [`Page`] is shown as text. Long data is thinned, and a section that would still make the
//! file much larger than a megabyte is cut short and says so.

mod axis;
mod figures;
mod html;
mod plot;
mod tables;

use base64::prelude::{BASE64_STANDARD, Engine};

use html::{element, left_out, note, within};

use super::{Result, Table};
use crate::stats;

// The bytes that each section may take. No kind of run fills them all.
const PICTURE_BYTES: usize = 200_000;
const TRACE_BYTES: usize = 300_000;
const MARGINAL_BYTES: usize = 400_000;
const CURVE_BYTES: usize = 250_000;
const TABLE_BYTES: usize = 100_000;

/// The policy makes the browser refuse scripts and requests, should a label ever escape.
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
"#;

/// What the report shows, in order. Empty parts are left out.
#[derive(Default)]
pub struct Page {
    pub title: String,
    pub is_good: bool,
    pub verdict: String,
    pub reasons: Vec<String>,
    pub facts: Vec<(String, String)>,
    pub traces: Vec<Trace>,
    pub marginals: Vec<Marginal>,
    pub curves: Vec<Curve>,
    pub table: Option<Table>,
    /// A PNG file.
    pub picture: Option<Vec<u8>>,
    pub command: String,
}

/// One observable over the run.
#[derive(Default)]
pub struct Trace {
    pub name: String,
    pub caption: String,
    pub chains: Vec<Vec<f64>>,
    pub draws_per_point: u64,
    /// Entry `k` is at a lag of `k` points.
    pub autocorrelation: Vec<f64>,
}

/// One variable's distribution.
#[derive(Default)]
pub struct Marginal {
    pub label: String,
    pub rhat: f64,
    /// Each value's name, probability and standard error, which is NaN if unknown.
    pub values: Vec<(String, f64, f64)>,
    /// How many more values share the rest.
    pub left_out: usize,
}

/// Series on shared axes.
#[derive(Default)]
pub struct Curve {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub is_log_x: bool,
    pub is_log_y: bool,
    pub series: Vec<Series>,
}

/// Points, joined in order. An empty name gets no entry in the legend.
#[derive(Default)]
pub struct Series {
    pub name: String,
    /// Each point's x, y and error in y, which is 0 or NaN for none.
    pub points: Vec<(f64, f64, f64)>,
}

impl Trace {
    pub(crate) fn of(name: &str, caption: String, trace: &stats::Trace) -> Self {
        let (chains, draws_per_point) = (trace.points().to_vec(), trace.draws_per_point());
        Self { name: name.into(), caption, chains, draws_per_point, autocorrelation: trace.autocorrelation() }
    }
}

impl Curve {
    /// On linear axes.
    pub fn new([title, x_label, y_label]: [&str; 3], series: Vec<Series>) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            is_log_x: false,
            is_log_y: false,
            series,
        }
    }
}

impl Page {
    /// The traces and curves alone, to be put into another page.
    pub fn fragment(&self) -> Result<String> {
        let (style, figures) = (include_str!("fragment.css"), self.traces()? + &self.curves()?);
        Ok(format!("<div class=\"foresample\"><style>\n{style}</style>{figures}</div>"))
    }

    /// The whole file.
    pub fn render(&self) -> Result<String> {
        let (title, style) = (element("title", &self.title), include_str!("style.css"));
        let mut html = format!("{HEAD}{title}\n<style>\n{style}</style></head><body>\n");
        html += &(element("h1", &self.title) + &self.verdict());
        let table = self.table.as_ref().map(|table| tables::table(table, TABLE_BYTES)).transpose()?;
        let command = if self.command.is_empty() { String::new() } else { element("pre", &self.command) };
        for (heading, body) in [
            ("The run", self.facts()),
            ("Observables", self.traces()?),
            ("Marginals", tables::marginals(&self.marginals, MARGINAL_BYTES)?),
            ("Curves", self.curves()?),
            ("Table", table.unwrap_or_default()),
            ("To repeat this run", command),
        ] {
            if !body.is_empty() {
                html += &format!("<section><h2>{heading}</h2>\n{body}</section>\n");
            }
        }
        Ok(html + "</body></html>\n")
    }

    fn verdict(&self) -> String {
        if self.verdict.is_empty() && self.reasons.is_empty() {
            return String::new();
        }
        let reasons: String = self.reasons.iter().map(|reason| element("li", reason)).collect();
        let list = if reasons.is_empty() { reasons } else { format!("<ul>{reasons}</ul>") };
        let class = if self.is_good { "good" } else { "bad" };
        format!("<div class=\"verdict {class}\">{}{list}</div>\n", element("p", &self.verdict))
    }

    fn facts(&self) -> String {
        let picture = match &self.picture {
            None if self.facts.is_empty() => return String::new(),
            None => String::new(),
            Some(png) if png.len() > PICTURE_BYTES => note("The picture is too large to include here."),
            Some(png) => {
                let data = BASE64_STANDARD.encode(png);
                format!("<img alt=\"The state of the lattice\" src=\"data:image/png;base64,{data}\">")
            }
        };
        let facts = self.facts.iter().map(|(topic, text)| element("dt", topic) + &element("dd", text));
        format!("<div class=\"facts\"><dl>{}</dl>{picture}</div>\n", facts.collect::<String>())
    }

    fn traces(&self) -> Result<String> {
        let traces = within(TRACE_BYTES, &self.traces, figures::trace)?;
        Ok(traces.concat() + &left_out(traces.len(), self.traces.len(), "observables"))
    }

    fn curves(&self) -> Result<String> {
        let has_points = |curve: &&Curve| curve.series.iter().any(|series| !series.points.is_empty());
        let all: Vec<_> = self.curves.iter().filter(has_points).collect();
        if all.is_empty() {
            return Ok(String::new());
        }
        let curves = within(CURVE_BYTES, all.iter().copied(), figures::curve)?;
        let class = if all.len() <= 2 { "figures few" } else { "figures" };
        let cut = left_out(curves.len(), all.len(), "curves");
        Ok(format!("<div class=\"{class}\">{}</div>\n{cut}", curves.concat()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A page with `text` in every string and `numbers` in every list.
    fn filled(text: &str, numbers: &[f64]) -> Page {
        let text = || text.to_string();
        let trace = Trace {
            name: text(),
            caption: text(),
            chains: vec![numbers.to_vec(), vec![]],
            draws_per_point: u64::MAX,
            autocorrelation: numbers.to_vec(),
        };
        let values = numbers.iter().map(|&number| (text(), number, number)).collect();
        let series = || vec![Series { name: text(), points: numbers.iter().map(|&n| (n, n, n)).collect() }];
        let curve = |is_log_x| Curve {
            title: text(),
            x_label: text(),
            y_label: text(),
            is_log_x,
            is_log_y: is_log_x,
            series: series(),
        };
        Page {
            title: text(),
            is_good: false,
            verdict: text(),
            reasons: vec![text()],
            facts: vec![(text(), text())],
            traces: vec![trace],
            marginals: vec![Marginal { label: text(), rhat: 1.0, values, left_out: 1 }],
            curves: vec![curve(false), curve(true)],
            table: Some(Table { header: vec![text()], rows: vec![vec![text()]] }),
            picture: Some(vec![0]),
            command: text(),
        }
    }

    #[test]
    fn labels_stay_text() {
        let html = filled("<script>&x\"y'z", &[1.0, 2.0]).render().unwrap();
        assert!(["<script", "&x", "x\"y", "y'z"].iter().all(|raw| !html.contains(raw)));
        assert!(html.contains("&lt;script&gt;&amp;x&quot;y") && !html.contains("&amp;lt;"));
    }

    #[test]
    fn the_verdict_comes_first_and_the_command_last() {
        let html = filled("a", &[1.0, 2.0]).render().unwrap();
        let parts = ["\"verdict", "<dl>", "<img", "Histogram", "Marginals", "Curves", "<table>", "<pre>"];
        assert!(parts.map(|part| html.find(part).unwrap()).is_sorted());
    }

    #[test]
    fn empty_sections_are_left_out() {
        let page = Page { curves: vec![Curve::default()], table: Some(Table::default()), ..Page::default() };
        assert!(!page.render().unwrap().contains("<section>"));
    }

    #[test]
    fn degenerate_numbers_are_drawn() {
        let odd = [0.0, 5e-324, 1.0, 1.0 + 1e-15, -1e300, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
        let pairs = odd.iter().flat_map(|&a| odd.map(|b| vec![a, b]));
        for numbers in pairs.chain([vec![], vec![3.0], odd.to_vec()]) {
            assert!(!filled("a", &numbers).render().unwrap().contains("NaN"), "{numbers:?}");
        }
    }

    #[test]
    fn a_large_run_stays_under_a_megabyte() {
        let noise: Vec<f64> = (0..5000).map(|index| f64::from(index).sin()).collect();
        let mut page = filled("a", &noise);
        let trace = || Trace { chains: vec![noise[..400].to_vec(); 20], ..Trace::default() };
        page.traces.extend((0..50).map(|_| trace()));
        let marginal = || Marginal { values: vec![("value".into(), 0.1, 0.01); 5], ..Marginal::default() };
        page.marginals = (0..500).map(|_| marginal()).collect();
        let html = page.render().unwrap();
        assert!(
            html.len() < 1_000_000 && html.contains("of the 51 observables") && html.contains("476 more")
        );
    }
}
