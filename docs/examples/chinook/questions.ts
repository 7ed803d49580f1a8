import { type FieldsOf, type Order, type Specification, unique, where } from 'specwise';
import type { Employee, Invoice, Line, Playlist, Track } from './entities.js';

/** Tracks are saved in id order under each of these keys, and the refusals are counted. */
export const KEYS: [string, (track: Track) => Specification<Track>][] = [
  ['Tracks refused with a unique name', (track) => unique(track, 'name')],
  ['... with a name unique ignoring case', (track) => unique(track, 'name').ignoringCase()],
  ['... with a unique (album, name)', (track) => unique(track, 'album.id', 'name')],
];

export const TRACK_QUESTIONS: [string, Specification<Track>][] = [
  ['Tracks with no composer', where((track) => track.composer.isNull())],
  ['Tracks whose composer is not "U2"', where((track) => track.composer.ne('U2'))],
  ['Track names that contain %', where((track) => track.name.contains('%'))],
  ['Track names that contain a backslash', where((track) => track.name.contains('\\'))],
  ['Track names that contain "love"', where((track) => track.name.contains('love'))],
  ['... ignoring case', where((track) => track.name.ignoringCase().contains('love'))],
  [
    'Track names that start with "é", ignoring case',
    where((track) => track.name.ignoringCase().startsWith('é')),
  ],
  [
    'Tracks over 300,000 ms by Iron Maiden',
    where((track) => track.milliseconds.gt(300_000).and(track.album.artist.name.eq('Iron Maiden'))),
  ],
  [
    'Tracks on a playlist named "Grunge"',
    where((track) => track.playlists.some((list) => list.name.eq('Grunge'))),
  ],
  ['Track names like "_o%e"', where((track) => track.name.like('_o%e'))],
];

const amountOf = (line: FieldsOf<Line>) => line.unitPrice.asNumber().times(line.quantity);

export const INVOICE_QUESTIONS: [string, Specification<Invoice>][] = [
  [
    'Invoices with a Jazz track',
    where((invoice) => invoice.lines.some((line) => line.track.genre.name.eq('Jazz'))),
  ],
  [
    'Invoices whose every line costs under 1',
    where((invoice) => invoice.lines.every((line) => line.unitPrice.asNumber().lt(1))),
  ],
  [
    'Invoices of 2023 whose customer has no company',
    where((invoice) =>
      invoice.date
        .gte(new Date('2023-01-01T00:00Z'))
        .and(invoice.date.lt(new Date('2024-01-01T00:00Z')))
        .and(invoice.customer.company.isNull()),
    ),
  ],
  ['Invoices whose total is exactly 13.86', where((invoice) => invoice.total.asNumber().eq('13.86'))],
  ['Invoices whose total is over 9.5', where((invoice) => invoice.total.asNumber().gt(9.5))],
  [
    'Invoices whose lines add up to exactly their total',
    where((invoice) => invoice.lines.sum(amountOf).eq(invoice.total.asNumber())),
  ],
  ['Invoices whose lines add up to exactly 5.94', where((invoice) => invoice.lines.sum(amountOf).eq(5.94))],
  [
    'Invoices with at least three Rock tracks',
    where((invoice) => invoice.lines.count((line) => line.track.genre.name.eq('Rock')).gte(3)),
  ],
  [
    'Invoices with a line that is over a fifth of the total',
    where((invoice) =>
      invoice.lines.some((line) => line.unitPrice.asNumber().times(5).gt(invoice.total.asNumber())),
    ),
  ],
  [
    'Invoices due after 2025-11-01, at a week for each line',
    where((invoice) => invoice.date.plus({ weeks: invoice.lines.count() }).gt(new Date('2025-11-01T00:00Z'))),
  ],
];

export const BY_MOST_LINES: Order<Invoice> = (invoice) => [
  invoice.lines.count().desc(),
  invoice.total.asNumber().desc(),
];

export const PLAYLIST_QUESTIONS: [string, Specification<Playlist>][] = [
  ['Playlists with no track', where((list) => list.tracks.isEmpty())],
  [
    'Playlists with some track whose composer is "Miles Davis"',
    where((list) => list.tracks.some((track) => track.composer.eq('Miles Davis'))),
  ],
  [
    'Playlists that play for over ten hours',
    where((list) => list.tracks.sum((track) => track.milliseconds).gt(36_000_000)),
  ],
];

export const EMPLOYEE_QUESTIONS: [string, Specification<Employee>][] = [
  [
    'Employees whose manager\'s manager has the last name "Adams"',
    where((employee) => employee.manager.manager.lastName.eq('Adams')),
  ],
  ['Employees to whom nobody reports', where((employee) => employee.reports.isEmpty())],
  ['Employees born before 1960-01-01', where((employee) => employee.born.lt('1960-01-01'))],
];
