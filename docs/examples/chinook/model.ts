import type { RepositoryDefinition } from 'specwise';

export interface Named {
  id: number;
  name: string;
}

export interface Album {
  id: number;
  title: string;
  artist: Named;
}

export interface Track {
  id: number;
  name: string;
  composer: string | null;
  milliseconds: number;
  album: Album;
  genre: Named;
}

export interface Customer {
  id: number;
  company: string | null;
}

export interface Line {
  id: number;
  unitPrice: number;
  track: Track;
}

export interface Invoice {
  id: number;
  date: Date;
  customer: Customer;
  lines: Line[];
}

export const artists: RepositoryDefinition<Named> = {
  name: 'chinook_artists',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
};

export const genres: RepositoryDefinition<Named> = { ...artists, name: 'chinook_genres' };

export const albums: RepositoryDefinition<Album> = {
  name: 'chinook_albums',
  key: 'id',
  columns: { id: 'integer', title: 'text' },
  relations: { artist: { one: artists, foreignKey: 'artist_id' } },
};

export const tracks: RepositoryDefinition<Track> = {
  name: 'chinook_tracks',
  key: 'id',
  columns: { id: 'integer', name: 'text', composer: 'text', milliseconds: 'integer' },
  relations: {
    album: { one: albums, foreignKey: 'album_id' },
    genre: { one: genres, foreignKey: 'genre_id' },
  },
};

export const customers: RepositoryDefinition<Customer> = {
  name: 'chinook_customers',
  key: 'id',
  columns: { id: 'integer', company: 'text' },
};

const lines: RepositoryDefinition<Line> = {
  name: 'chinook_lines',
  key: 'id',
  columns: { id: 'integer', unitPrice: { name: 'unit_price', type: 'number' } },
  relations: { track: { one: tracks, foreignKey: 'track_id' } },
};

export const invoices: RepositoryDefinition<Invoice> = {
  name: 'chinook_invoices',
  key: 'id',
  columns: { id: 'integer', date: { name: 'issued_at', type: 'datetime' } },
  relations: {
    customer: { one: customers, foreignKey: 'customer_id' },
    lines: { many: lines, foreignKey: 'invoice_id' },
  },
};

const TRACK_COLUMNS =
  'name varchar(200), composer varchar(220), milliseconds integer, album_id integer, genre_id integer';

/** The columns of each table, after its `id`. */
export function tables(datetime: string): Record<string, string> {
  return {
    chinook_artists: 'name varchar(120)',
    chinook_genres: 'name varchar(120)',
    chinook_albums: 'title varchar(160), artist_id integer',
    chinook_tracks: TRACK_COLUMNS,
    chinook_unique_0: TRACK_COLUMNS,
    chinook_unique_1: TRACK_COLUMNS,
    chinook_unique_2: TRACK_COLUMNS,
    chinook_customers: 'company varchar(80)',
    chinook_invoices: `issued_at ${datetime}, customer_id integer`,
    chinook_lines: 'unit_price decimal(10, 2), invoice_id integer, track_id integer',
  };
}
