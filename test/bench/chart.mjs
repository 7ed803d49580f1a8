const [LABELS, WIDTH, BAR] = [150, 520, 17];

/** Bars for each contender's time against the hand-written function, on a logarithmic axis. */
export function chartOf(groups) {
  const ticks = [1, 3, 10, 30, 100, 300];
  const x = (ratio) => LABELS + (Math.log(Math.max(ratio, 0.5) / 0.5) / Math.log(400 / 0.5)) * WIDTH;
  const text = (left, top, words, more = '') =>
    `<text x="${left.toFixed(0)}" y="${top}"${more}>${words}</text>`;
  const marks = [];
  let y = 44;
  for (const { shape, ratios } of groups) {
    marks.push(text(12, (y += 22), shape, ' font-weight="bold"'));
    for (const [who, ratio] of Object.entries(ratios).filter(([name]) => name !== 'hand-written')) {
      const fill = who === 'specwise' || who === 'toPredicate' ? '#0b6bcb' : '#aab2bb';
      y += BAR;
      marks.push(
        text(LABELS - 8, y, who, ' text-anchor="end"'),
        `<rect x="${LABELS}" y="${y - 11}" width="${(x(ratio) - LABELS).toFixed(0)}" height="${BAR - 4}" fill="${fill}"/>`,
        text(x(ratio) + 5, y, `${ratio.toFixed(ratio < 10 ? 1 : 0)}×`),
      );
    }
  }
  const grid = ticks.flatMap((tick) => [
    `<path d="M${x(tick).toFixed(0)} 52V${y + 8}" stroke="#e2e5e9"/>`,
    text(x(tick), 46, `${tick}×`, ' text-anchor="middle" fill="#667"'),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${LABELS + WIDTH + 40}" height="${y + 18}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(
      12,
      22,
      'Time to test one row, against a hand-written function (less is better)',
      ' font-size="14" font-weight="bold"',
    ),
    ...grid,
    ...marks,
    '</svg>\n',
  ].join('\n');
}
