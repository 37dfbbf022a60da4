//! `[parameters]`: named numbers, on which any number of the case may do arithmetic.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::arithmetic::{Flaw, evaluate, is_name};
use super::item::Item;
use super::tree::{Place, Value};
use crate::text::suggestion;

/// They may use each other in any order, which takes a pass for each at worst.
const MOST: usize = 1000;

#[derive(Default)]
struct Parameter {
    /// `None` if it is faulty, or not yet known.
    value: Option<f64>,
    is_used: Cell<bool>,
}

#[derive(Default)]
pub(crate) struct Parameters(RefCell<HashMap<String, Parameter>>);

impl Parameters {
    /// Reads the table into those of the root.
    pub fn read(root: &Item<'_>) {
        let (own, mut open) = (root.parameters, root.named("parameters"));
        if let Some((_, item)) = open.get(MOST) {
            item.refuse::<()>(format!("is past the limit of {MOST} parameters"));
            open.truncate(MOST);
        }
        for (name, item) in &open {
            if !is_name(name) {
                item.refuse::<()>(
                    "needs a name of letters, digits and `_` that starts with a letter",
                );
            }
            own.0
                .borrow_mut()
                .insert((*name).into(), Parameter::default());
        }
        loop {
            let waiting: Vec<_> = open.iter().map(|(name, _)| *name).collect();
            open.retain(|(name, item)| {
                let waits = matches!(&item.node.value, Value::Text(text)
                    if matches!(evaluate(text, &|x| own.get(x)), Err(Flaw::Name(x)) if waiting.contains(&x)));
                if !waits {
                    let value = item.number();
                    own.0.borrow_mut().entry((*name).into()).or_default().value = value;
                }
                waits
            });
            if open.len() == waiting.len() {
                break;
            }
        }
        for (_, item) in open {
            item.refuse::<()>(
                "depends on itself, or on a parameter that does; give one of them a number",
            );
        }
    }

    fn get(&self, name: &str) -> Option<f64> {
        let all = self.0.borrow();
        let parameter = all.get(name)?;
        parameter.is_used.set(true);
        parameter.value
    }

    /// The value of an item's text.
    pub fn evaluate(&self, item: &Item<'_>, text: &str) -> Option<f64> {
        let mut known: Vec<_> = self.0.borrow().keys().cloned().collect();
        known.sort();
        let reason = match evaluate(text, &|name| self.get(name)) {
            Ok(value) => return Some(value),
            Err(Flaw::Name(name)) if known.iter().any(|faulty| faulty == name) => return None,
            Err(Flaw::Name(name)) => format!(
                "there is no parameter `{name}`; {}",
                suggestion(name, &known)
            ),
            Err(Flaw::Syntax(reason)) => reason,
        };
        item.refuse(format!(
            "must be a plain number without a unit, or arithmetic on [parameters], not {}: {reason}",
            item.node.describe()
        ))
    }

    /// Refuses the parameters of the command line that nothing has used, which are likely slips.
    pub fn refuse_unused(root: &Item<'_>) {
        let (all, entries) = (root.parameters.0.borrow(), root.named("parameters"));
        let is_used = |name: &&str| all.get(*name).is_none_or(|each| each.is_used.get());
        let used: Vec<_> = entries
            .iter()
            .map(|(name, _)| *name)
            .filter(is_used)
            .collect();
        for (name, item) in &entries {
            if matches!(item.node.key, Place::Flag(_)) && !is_used(name) {
                let lead = format!("the case does not use a parameter `{name}`");
                root.faults.unknown(&item.node.key, &lead, name, &used);
            }
        }
    }
}
