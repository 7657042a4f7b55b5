//! XMLBIF, as JavaBayes, Weka, pgmpy and pyAgrum write it. In a table the variable changes fastest, and then the last
//! of its parents.

use super::{Xml, attribute, children, content, is_called, opens};
use crate::error::Result;
use crate::io::network::Variables;
use crate::io::text::{Text, shown};
use crate::io::{Format, ModelFile};

pub(in crate::io) fn matches(text: &Text) -> bool {
    opens(text, "bif")
}

pub(in crate::io) fn read(text: &Text) -> Result<ModelFile> {
    // pyAgrum 2.2.1 writes comments with single dashes, which XML does not allow. Each has a line to itself.
    let is_malformed = |line: &str| line.trim().starts_with("<!- ") && line.trim().ends_with("->");
    read_well_formed(text.without_lines(is_malformed)?.as_ref().unwrap_or(text))
}

fn read_well_formed(text: &Text) -> Result<ModelFile> {
    let (xml, mut variables) = (Xml::parse(text)?, Variables::default());
    let root = xml.document.root_element();
    let whole = if is_called(root, "network") { root } else { xml.only(root, &["NETWORK"])? };
    for variable in children(whole, &["VARIABLE"]) {
        let name = content(xml.only(variable, &["NAME"])?);
        if let Some(kind) = attribute(variable, "TYPE")
            .filter(|kind| !["nature", "chance", "discrete"].contains(&&*kind.to_lowercase()))
        {
            let cause = format!(
                "variable {} is of the type {}: only chance variables are read",
                shown(&name),
                shown(kind)
            );
            return Err(xml.error(variable, cause));
        }
        // Version 0.2 has the second name, here and for definitions.
        let states = Vec::from_iter(children(variable, &["OUTCOME", "VALUE"]).map(content));
        variables.declare(xml.line(variable), &name, &states)?;
    }
    let mut network = variables.into_network(text)?;
    for definition in children(whole, &["DEFINITION", "PROBABILITY"]) {
        let names = children(definition, &["GIVEN"]).chain([xml.only(definition, &["FOR"])?]);
        let scope: Vec<usize> =
            names.map(|name| network.find(xml.line(name), &content(name))).collect::<Result<_>>()?;
        let table = xml.only(definition, &["TABLE"])?;
        network.add(xml.line(table), &scope, &xml.probabilities(table)?)?;
    }
    network.finish(Format::XmlBif, "`DEFINITION`", xml.notices())
}
