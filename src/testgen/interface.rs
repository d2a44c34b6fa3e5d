//! Gets the library's interface from the driver, with the fakes and the extras that rustc accepts.

use super::analyser::Analyser;
use super::extras::{self, Extra};
use super::helpers;
use super::recipes::Source;
use super::rustc::{self, Refusal};
use super::snippet;
use crate::model::api::{Api, Fake};
use anyhow::{Result, bail};
use std::collections::BTreeSet;

impl Analyser<'_> {
    /// `None` if the library has a panic handler or the like, which std has too, so that no test can link.
    pub fn api(&self) -> Result<Option<Api>> {
        let library = self.target.crate_name();
        let dependencies = Vec::from_iter(self.dependencies().map(|it| it.0));
        let names = [library.as_str()].into_iter().chain(dependencies.clone());
        let imports = String::from_iter(names.map(|name| format!("extern crate r#{name};\n")));
        let catalogue = include_str!("catalogue.rs.in");
        let parts = helpers::FAKES.inline() + &helpers::COLLECTOR.inline();
        let mut text = format!("{catalogue}{parts}{imports}");
        let extras = self.accepted(
            &mut text,
            extras::for_dependencies(&dependencies, &self.target.package),
            Extra::items,
        )?;
        let Some(mut api) = self.describe(&text)? else {
            return Ok(None);
        };
        // The driver must see a fake before it can choose it.
        let wanted = std::mem::take(&mut api.fakes);
        let mut fakes = self.accepted(&mut text, wanted, |it: &Fake| {
            snippet::in_full(&it.definition)
        })?;
        if !fakes.is_empty() {
            api = self.describe(&text)?.unwrap_or(api);
        }
        for extra in extras {
            match extra {
                Extra::Runtime(helper) => _ = api.runtime.get_or_insert(helper.module.to_owned()),
                Extra::DataModel(helper) => api.data_model = Some(helper.module.to_owned()),
                Extra::Sample(sample) => fakes.push(sample),
                Extra::Catalogue(_) => {}
            }
        }
        Ok(Some(Api { fakes, ..api }))
    }

    fn describe(&self, text: &str) -> Result<Option<Api>> {
        match self.drive("api", &self.work.join("api.rs"), text)? {
            Ok(api) => Ok(Some(api)),
            Err(refusals) if refusals.iter().any(Refusal::is_of_second_std) => Ok(None),
            Err(refusals) => bail!(
                "cannot read the library's interface:\n{}",
                rustc::rendered(&refusals)
            ),
        }
    }

    /// Those whose items compile after `text`, to which they are added.
    fn accepted<T>(
        &self,
        text: &mut String,
        mut all: Vec<T>,
        items: impl Fn(&T) -> String,
    ) -> Result<Vec<T>> {
        while !all.is_empty() {
            let mut source = Source::new(text);
            for (index, items) in all.iter().map(&items).enumerate() {
                source.push(Some(index), &items);
            }
            let refusals = self
                .rustc()
                .compile_text(&self.work.join("api.rs"), &source.text)?;
            if refusals.is_empty() {
                *text = source.text;
                break;
            }
            let lines = refusals.iter().flat_map(Refusal::lines);
            let refused = BTreeSet::from_iter(lines.filter_map(|line| source.origin(line)));
            let indexed = all.into_iter().enumerate();
            let rest = indexed.filter(|it| !refused.is_empty() && !refused.contains(&it.0));
            all = rest.map(|it| it.1).collect();
        }
        Ok(all)
    }
}
