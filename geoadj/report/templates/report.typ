// The layout of a report. All its text comes as strings from `document`, and is shown as it is.
#let doc = json(bytes(sys.inputs.document))
#let ink = rgb("#1d2733")
#let quiet = rgb("#55616e")
#let hairline = 0.4pt + rgb("#c5ced7")
#let tones = (good: rgb("#00664b"), bad: rgb("#b3261e"), caution: rgb("#7a5200"), quiet: quiet)
#let grounds = (good: rgb("#e9f6f1"), bad: rgb("#fdeceb"), caution: rgb("#fdf4e0"))
#let toned(tone, body) = text(fill: tones.at(tone, default: ink), body)

#set document(title: doc.title, date: none)
#set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, hyphenate: false, ligatures: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: doc.paper,
  margin: (x: 19mm, top: 18mm, bottom: 20mm),
  footer: context text(size: 8.5pt, fill: quiet, grid(
    columns: (1fr, auto),
    column-gutter: 2em,
    box(height: 1em, clip: true, doc.title),
    [geoadj #doc.version #h(1.5em) Page #counter(page).display() of #counter(page).final().first()],
  )),
)
#show heading.where(level: 1): it => block(below: 0.9em, sticky: true, text(size: 18pt, weight: "semibold", it.body))
#show heading.where(level: 2): it => block(
  width: 100%, above: 1.5em, below: 0.7em, inset: (bottom: 0.35em), stroke: (bottom: hairline), sticky: true,
  text(size: 12.5pt, weight: "semibold", it.body),
)

#let headline(item) = block(
  width: 100%, inset: (x: 10pt, y: 8pt), above: 1.1em, fill: grounds.at(item.tone, default: luma(244)),
  stroke: (left: 3pt + tones.at(item.tone, default: ink)),
  text(size: 12pt, weight: "semibold", toned(item.tone, item.text)),
)

#let measure-labels(item) = calc.max(..item.facts.map(fact => measure(fact.first()).width))

#let facts(item) = context grid(
  columns: (calc.max(24mm, measure-labels(item)), 1fr), column-gutter: 1.4em, row-gutter: 0.65em,
  ..item.facts.map(((label, body, tone)) => (toned("quiet", label), toned(tone, body))).flatten(),
)

#let rows(item) = {
  let count = item.cells.first().len()
  let is-marked = (:)
  for row in item.marked { is-marked.insert(str(row + 1), true) }
  let cells = array.zip(..item.cells).flatten()
  for row in item.marked {
    for place in range(row * item.columns.len(), (row + 1) * item.columns.len()) {
      cells.at(place) = toned("bad", cells.at(place))
    }
  }
  if item.caption != "" { block(above: 1.2em, below: 0.5em, sticky: true, item.caption) }
  set text(size: 9.5pt)
  block(breakable: count > 12, above: if item.caption == "" { 0.9em } else { 0.5em }, table(
    columns: item.columns.len(),
    align: item.columns.map(((_, _, numeric)) => top + if numeric { right } else { left }),
    inset: (x: if item.roomy { 8pt } else { 4.5pt }, y: 3pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + ink } else { hairline }),
    fill: (_, y) => if str(y) in is-marked { grounds.bad },
    table.header(..item.columns.map(((name, unit, _)) => {
      text(weight: "semibold", name)
      if unit != "" { linebreak(); toned("quiet", unit) }
    })),
    ..cells,
  ))
}

#let signature(item) = block(breakable: false, {
  par(item.statement)
  grid(
    columns: (1fr, 1fr), column-gutter: 2.5em,
    ..item.fields.map(((label, value)) => {
      block(width: 100%, height: 11mm, below: 3pt, inset: (bottom: 4pt), stroke: (bottom: 0.6pt + ink), align(bottom, value))
      text(size: 9pt, fill: quiet, label)
    }),
  )
})

#let shown(item) = if item.kind == "headline" {
  headline(item)
} else if item.kind == "paragraph" {
  par(toned(item.tone, item.text))
} else if item.kind == "facts" {
  facts(item)
} else if item.kind == "table" {
  rows(item)
} else if item.kind == "signature" {
  signature(item)
} else if item.kind == "map" {
  block(stroke: hairline, image(bytes(item.svg), format: "svg", width: 100%))
} else {
  block(breakable: false, {
    image(bytes(item.svg), format: "svg", width: 120mm)
    text(size: 9pt, fill: quiet, item.caption)
  })
}

#heading(level: 1, doc.title)
#for (number, section) in doc.sections.enumerate() {
  if section.appendix and not doc.sections.at(number - 1).appendix {
    pagebreak()
    heading(level: 1)[Appendix: statistics]
  }
  if section.title != "" { heading(level: 2, section.title) }
  // Words stay with the table that they introduce, and the signature never stands alone on a page.
  let next = doc.sections.at(number + 1, default: (blocks: ()))
  let is-before-signature = next.blocks.any(item => item.kind == "signature")
  for (place, item) in section.blocks.enumerate() {
    let after = section.blocks.at(place + 1, default: (kind: none))
    let is-short = item.kind == "paragraph" or (item.kind == "facts" and item.facts.len() < 8)
    let is-footnote = item.at("tone", default: "") == "quiet" and after.kind == "table"
    let introduces = is-short and after.kind in ("table", "chart") and not is-footnote
    if introduces or (is-before-signature and after.kind == none) { block(sticky: true, shown(item)) } else { shown(item) }
  }
}
