import { readFileSync } from 'node:fs';
import { z } from 'zod';
import type {
  Address,
  Album,
  Customer,
  Employee,
  Invoice,
  Named,
  Person,
  Playlist,
  Track,
} from './entities.js';

// The Chinook sample database is by Luis Rocha (github.com/lerocha/chinook-database, MIT licence).

const ROWS = z.array(z.record(z.string(), z.union([z.string(), z.number(), z.null()])));
const FILE = z.record(
  z.enum([
    'Artist',
    'Genre',
    'MediaType',
    'Album',
    'Track',
    'Playlist',
    'PlaylistTrack',
    'Employee',
    'Customer',
    'Invoice',
    'InvoiceLine',
  ]),
  ROWS,
);

type Row = z.infer<typeof ROWS>[number];

export interface Chinook {
  artists: Named[];
  genres: Named[];
  mediaTypes: Named[];
  albums: Album[];
  tracks: Track[];
  playlists: Playlist[];
  employees: Employee[];
  customers: Customer[];
  invoices: Invoice[];
}

const number = (value: unknown): number => z.number().parse(value);
const text = (value: unknown): string => z.string().parse(value);
const optional = (value: unknown): string | null => (value ? text(value) : null);
const money = (value: unknown): string => number(value).toFixed(2);
const named = (row: Row, table: string): Named => ({ id: number(row[`${table}Id`]), name: text(row.Name) });

const addressIn = (row: Row, prefix = ''): Address => ({
  street: optional(row[`${prefix}Address`]),
  city: optional(row[`${prefix}City`]),
  state: optional(row[`${prefix}State`]),
  country: optional(row[`${prefix}Country`]),
  postalCode: optional(row[`${prefix}PostalCode`]),
});

const personIn = (row: Row, table: string): Person => ({
  id: number(row[`${table}Id`]),
  firstName: text(row.FirstName),
  lastName: text(row.LastName),
  address: addressIn(row),
  phone: optional(row.Phone),
  fax: optional(row.Fax),
  email: text(row.Email),
});

export function readChinook(path: string): Chinook {
  const parsed = FILE.safeParse(JSON.parse(new TextDecoder().decode(readFileSync(path))));
  if (!parsed.success)
    throw new Error(`${path} is not ChinookData.json:\n${z.prettifyError(parsed.error).slice(0, 500)}`);
  const file = parsed.data;
  const artists = file.Artist.map((row) => named(row, 'Artist'));
  const genres = file.Genre.map((row) => named(row, 'Genre'));
  const mediaTypes = file.MediaType.map((row) => named(row, 'MediaType'));
  const albums = file.Album.map((row) => ({
    id: number(row.AlbumId),
    title: text(row.Title),
    artist: withId(artists, row.ArtistId),
  }));
  const tracks = file.Track.map((row) => ({
    ...named(row, 'Track'),
    composer: optional(row.Composer),
    milliseconds: number(row.Milliseconds),
    bytes: number(row.Bytes),
    price: money(row.UnitPrice),
    album: withId(albums, row.AlbumId),
    genre: withId(genres, row.GenreId),
    mediaType: withId(mediaTypes, row.MediaTypeId),
  })).sort((a, b) => a.id - b.id);
  const playlists = file.Playlist.map((row) => ({
    ...named(row, 'Playlist'),
    tracks: file.PlaylistTrack.filter((entry) => entry.PlaylistId === row.PlaylistId).map((entry) =>
      withId(tracks, entry.TrackId),
    ),
  }));
  const employees: Employee[] = [];
  for (const row of file.Employee)
    employees.push({
      ...personIn(row, 'Employee'),
      title: text(row.Title),
      born: text(row.BirthDate).slice(0, 10),
      hired: text(row.HireDate).slice(0, 10),
      manager: row.ReportsTo ? withId(employees, row.ReportsTo) : null,
    });
  const customers = file.Customer.map((row) => ({
    ...personIn(row, 'Customer'),
    company: optional(row.Company),
    supportRep: withId(employees, row.SupportRepId),
  }));
  const invoices = file.Invoice.map((row) => ({
    id: number(row.InvoiceId),
    date: new Date(`${text(row.InvoiceDate).slice(0, 19)}Z`),
    address: addressIn(row, 'Billing'),
    total: money(row.Total),
    customer: withId(customers, row.CustomerId),
    lines: file.InvoiceLine.filter((line) => line.InvoiceId === row.InvoiceId).map((line) => ({
      id: number(line.InvoiceLineId),
      unitPrice: money(line.UnitPrice),
      quantity: number(line.Quantity),
      track: withId(tracks, line.TrackId),
    })),
  }));
  return { artists, genres, mediaTypes, albums, tracks, playlists, employees, customers, invoices };
}

function withId<T extends { id: number }>(rows: T[], wanted: unknown): T {
  const found = rows.find((row) => row.id === wanted);
  if (!found) throw new Error(`The file refers to the id ${String(wanted)}, which it does not hold.`);
  return found;
}
