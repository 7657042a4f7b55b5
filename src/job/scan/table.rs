//! A scan as a CSV file.

use std::io::{self, Write};

use crate::job::Point;

/// A row for each point, with a column for each quantity and one for its error.
pub fn write_csv(out: &mut dyn Write, points: &[Point]) -> io::Result<()> {
    let has_sizes = points.iter().any(|point| point.size.is_some());
    let names = Point::names(points);
    let columns = names.iter().map(|name| format!(",{name},{name}_mcse"));
    let varied = points.first().and_then(|point| point.varied);
    writeln!(
        out,
        "{}{}beta,temperature{},converged",
        if has_sizes { "size," } else { "" },
        varied.map_or(String::new(), |(varied, _)| format!("{varied},")),
        String::from_iter(columns)
    )?;
    for point in points {
        point.size.iter().try_for_each(|size| write!(out, "{size},"))?;
        point.varied.iter().try_for_each(|(_, value)| write!(out, "{value},"))?;
        write!(out, "{},{}", point.beta, 1.0 / point.beta)?;
        for (value, error) in names.iter().map(|name| point.quantity(name).unwrap_or((f64::NAN, f64::NAN))) {
            write!(out, ",{value},{error}")?;
        }
        writeln!(out, ",{}", point.converged)?;
    }
    Ok(())
}
