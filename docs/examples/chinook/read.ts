import { readFileSync } from 'node:fs';
import { z } from 'zod';
import type { Album, Customer, Invoice, Named, Track } from './model.js';

// The Chinook sample database is by Luis Rocha (github.com/lerocha/chinook-database, MIT licence).

const id = z.number().int();
const optional = z
  .string()
  .nullable()
  .transform((text) => text || null);
const utc = z.string().transform((text) => new Date(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`));

const FILE = z.object({
  Artist: z.array(z.object({ ArtistId: id, Name: z.string() })),
  Genre: z.array(z.object({ GenreId: id, Name: z.string() })),
  Album: z.array(z.object({ AlbumId: id, Title: z.string(), ArtistId: id })),
  Track: z.array(
    z.object({
      TrackId: id,
      Name: z.string(),
      AlbumId: id,
      GenreId: id,
      Composer: optional,
      Milliseconds: id,
    }),
  ),
  Customer: z.array(z.object({ CustomerId: id, Company: optional })),
  Invoice: z.array(z.object({ InvoiceId: id, CustomerId: id, InvoiceDate: utc })),
  InvoiceLine: z.array(z.object({ InvoiceLineId: id, InvoiceId: id, TrackId: id, UnitPrice: z.number() })),
});

export interface Chinook {
  artists: Named[];
  genres: Named[];
  albums: Album[];
  tracks: Track[];
  customers: Customer[];
  invoices: Invoice[];
}

export function readChinook(path: string): Chinook {
  const parsed = FILE.safeParse(JSON.parse(new TextDecoder().decode(readFileSync(path))));
  if (!parsed.success)
    throw new Error(`${path} is not ChinookData.json:\n${z.prettifyError(parsed.error).slice(0, 500)}`);
  const file = parsed.data;
  const artists = file.Artist.map((row) => ({ id: row.ArtistId, name: row.Name }));
  const genres = file.Genre.map((row) => ({ id: row.GenreId, name: row.Name }));
  const albums = file.Album.map((row) => ({
    id: row.AlbumId,
    title: row.Title,
    artist: withId(artists, row.ArtistId),
  }));
  const tracks = file.Track.map((row) => ({
    id: row.TrackId,
    name: row.Name,
    composer: row.Composer,
    milliseconds: row.Milliseconds,
    album: withId(albums, row.AlbumId),
    genre: withId(genres, row.GenreId),
  })).sort((a, b) => a.id - b.id);
  const customers = file.Customer.map((row) => ({ id: row.CustomerId, company: row.Company }));
  const invoices = file.Invoice.map((row) => ({
    id: row.InvoiceId,
    date: row.InvoiceDate,
    customer: withId(customers, row.CustomerId),
    lines: file.InvoiceLine.filter((line) => line.InvoiceId === row.InvoiceId).map((line) => ({
      id: line.InvoiceLineId,
      unitPrice: line.UnitPrice,
      track: withId(tracks, line.TrackId),
    })),
  }));
  return { artists, genres, albums, tracks, customers, invoices };
}

function withId<T extends { id: number }>(rows: T[], wanted: number): T {
  const found = rows.find((row) => row.id === wanted);
  if (!found) throw new Error(`The file refers to the id ${wanted}, which it does not hold.`);
  return found;
}
