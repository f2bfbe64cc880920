//! Saving and removing a criterion.

use crate::{
    context::Context,
    criteria::Rule,
    state::{Catalogue, Criterion, CriterionName, Declined, Event},
};

pub(crate) fn save(
    cx: &mut Context,
    catalogue: &mut Catalogue,
    name: CriterionName,
    rule: Option<Rule>,
    base: Option<u32>,
    author: &str,
) -> Result<Criterion, Declined> {
    let new = Criterion { name, version: 0, rule, author: author.to_owned(), at: cx.now.wall };
    catalogue
        .save(new, base)
        .inspect(|saved| cx.log(None, Some(author), Event::CriterionSaved(saved)))
}
