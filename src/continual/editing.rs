//! Taking a class out of a model, and joining two models.

use kernels::Budget;

use super::knowledge::Knowledge;
use super::witnesses::later;
use super::{ContinualClassifier, Scaling};
use crate::Result;
use crate::data::{ColumnEncoding, ColumnKind, TableEncoding};

impl ContinualClassifier {
    /// Removes a class with its units and any category that only it had. What the classes share is measured again without it.
    pub fn forget(&mut self, class: &str) -> Result<()> {
        let Some((place, known)) =
            self.knowledge.as_mut().and_then(|known| Some((known.place_of(class)?, known)))
        else {
            let listed =
                Vec::from_iter(self.classes().iter().take(20).map(|name| format!("`{name}`")))
                    .join(", ");
            return Err(error!(
                UnknownClass,
                "the model has no class `{class}`; name one of its {}: {listed}",
                self.classes().len()
            ));
        };
        known.schema.classes.remove(place);
        known.classes.remove(place);
        if known.classes.is_empty() {
            (self.knowledge, self.given) = (None, 0);
            return Ok(());
        }
        if let Some(encoding) = &known.schema.encoding {
            let units = known.classes.iter().flat_map(|class| class.rows());
            known.encode_as(encoding.reduced_to(units), (0..).map(Some));
        }
        known.measure(self.isa, &self.config);
        Ok(())
    }

    /// Learns the units of `other`, each of which counts as the rows that it stands for. This model keeps its settings,
    /// and numbers the other's rows after its own.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let Some(mut theirs) = other.knowledge.clone() else { return Ok(()) };
        if let Some(own) = self.scaling().filter(|&own| own != theirs.scaling) {
            return Err(error!(
                InvalidData, "one model's scaling is {own} and the other's {}", theirs.scaling;
                "start both with {}", Scaling = own
            ));
        }
        let mut own = self.knowledge.clone().unwrap_or_else(|| {
            let mut empty = Knowledge { classes: Vec::new(), ..theirs.clone() };
            empty.schema.classes.clear();
            empty
        });
        own.share_columns(&mut theirs)?;
        let more = theirs.schema.classes.iter().zip(theirs.classes.iter().map(|class| class.len()));
        own.check_room(more, own.schema.width(), &self.config)?;
        own.add_classes(theirs.schema.classes.iter());
        let (budget, measured) = (
            Budget::new(self.config.units),
            (own.scaling == Scaling::Columns).then(|| own.measured()),
        );
        for (name, other) in theirs.schema.classes.iter().zip(&theirs.classes) {
            let place = own.place_of(name).expect("it was added");
            let class = &mut own.classes[place];
            class.drop_view();
            class.adopt_witnesses(other, budget, self.given);
            for ((unit, &count), &members) in
                other.rows().zip(&other.units.counts).zip(&other.units.members)
            {
                class.push(
                    (self.isa, budget),
                    (unit, count, later(members, self.given)),
                    measured.as_deref(),
                    None,
                );
            }
            class.units.rounds = class.units.rounds.saturating_add(other.units.rounds);
            (class.rows, class.weight) = (class.rows + other.rows, class.weight + other.weight);
        }
        own.measure(self.isa, &self.config);
        (self.knowledge, self.given) = (Some(own), self.given + other.given);
        Ok(())
    }
}

impl Knowledge {
    /// Gives both one encoding, which has the categories of each.
    fn share_columns(&mut self, other: &mut Self) -> Result<()> {
        let unlike = |difference: String| {
            error!(
                InvalidData,
                "the models learned from different kinds of data: {difference}; merge only models of one kind"
            )
        };
        let (Some(own), Some(theirs)) = (&self.schema.encoding, &other.schema.encoding) else {
            let (own, theirs) = (&self.schema, &other.schema);
            let has_categories = [own, theirs].iter().any(|schema| {
                schema.encoding.as_ref().is_some_and(|encoding| !encoding.is_plain())
            });
            return match own.columns.as_ref().zip(theirs.columns.as_ref()) {
                _ if own.width() != theirs.width() => {
                    Err(unlike(format!("samples of {:?} and of {:?}", own.shape, theirs.shape)))
                }
                names if has_categories || names.is_some_and(|(own, theirs)| own != theirs) => {
                    Err(unlike("their columns differ".into()))
                }
                _ => Ok(()),
            };
        };
        let has_names = [own, theirs]
            .iter()
            .all(|encoding| encoding.columns.iter().any(|column| column.name.is_some()));
        let unlabelled = |encoding: &TableEncoding| {
            Vec::from_iter(
                (0..encoding.columns.len())
                    .filter(|&place| encoding.columns[place].kind != ColumnKind::Label),
            )
        };
        let (own_order, their_order) = (unlabelled(own), unlabelled(theirs));
        let place_of = |(place, column): (usize, &ColumnEncoding)| match has_names {
            true => theirs
                .columns
                .iter()
                .position(|other| other.name == column.name && other.kind != ColumnKind::Label),
            false => their_order.get(own_order.binary_search(&place).ok()?).copied(),
        };
        let places = Vec::from_iter(own.columns.iter().enumerate().map(place_of));
        let lone = |encoding: &TableEncoding, place: usize| {
            unlike(format!("only one has `{}`", encoding.columns[place].title(place)))
        };
        if let Some(place) = (0..theirs.columns.len())
            .find(|&place| theirs.columns[place].is_input() && !places.contains(&Some(place)))
        {
            return Err(lone(theirs, place));
        }
        let (mut columns, mut tallies) = (Vec::new(), self.tallies.clone());
        for (number, (column, place)) in own.columns.iter().zip(&places).enumerate() {
            columns.push(match *place {
                _ if !column.is_input() => column.clone(),
                None => return Err(lone(own, number)),
                Some(place)
                    if other.tallies[place].is_blank() && theirs.columns[place].is_input() =>
                {
                    column.clone()
                }
                Some(place) if tallies[number].is_blank() => {
                    tallies[number] = other.tallies[place];
                    ColumnEncoding { name: column.name.clone(), ..theirs.columns[place].clone() }
                }
                Some(place) => {
                    let kind = column.kind_with(&theirs.columns[place]);
                    column.as_kind(kind.ok_or_else(|| {
                        unlike(format!("`{}` holds other values in each", column.title(number)))
                    })?)
                }
            });
        }
        let encoding = TableEncoding { columns };
        if encoding.width() == 0 {
            return Err(unlike("no column is an input of both".into()));
        }
        other.encode_as(encoding.clone(), places.into_iter());
        self.encode_as(encoding, (0..).map(Some));
        self.tallies = tallies;
        Ok(())
    }
}
