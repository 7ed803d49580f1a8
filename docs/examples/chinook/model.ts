import type { RepositoryDefinition } from 'specwise';
import type { Album, Customer, Employee, Entry, Invoice, Line, Named, Playlist, Track } from './entities.js';

const MONEY = { type: 'decimal', scale: 2 } as const;
const NAMED = { id: 'integer', name: 'text' } as const;
const ADDRESS = {
  'address.street': { name: 'street', type: 'text' },
  'address.city': { name: 'city', type: 'text' },
  'address.state': { name: 'state', type: 'text' },
  'address.country': { name: 'country', type: 'text' },
  'address.postalCode': { name: 'postal_code', type: 'text' },
} as const;
const PERSON = {
  ...ADDRESS,
  id: 'integer',
  firstName: { name: 'first_name', type: 'text' },
  lastName: { name: 'last_name', type: 'text' },
  phone: 'text',
  fax: 'text',
  email: 'text',
} as const;

export const artists: RepositoryDefinition<Named> = { name: 'chinook_artists', key: 'id', columns: NAMED };
export const genres: RepositoryDefinition<Named> = { ...artists, name: 'chinook_genres' };
export const mediaTypes: RepositoryDefinition<Named> = { ...artists, name: 'chinook_media_types' };

export const albums: RepositoryDefinition<Album> = {
  name: 'chinook_albums',
  key: 'id',
  columns: { id: 'integer', title: 'text' },
  relations: { artist: { one: artists, foreignKey: 'artist_id' } },
};

export const tracks: RepositoryDefinition<Track> = {
  name: 'chinook_tracks',
  key: 'id',
  columns: { ...NAMED, composer: 'text', milliseconds: 'integer', bytes: 'integer', price: MONEY },
  relations: {
    album: { one: albums, foreignKey: 'album_id' },
    genre: { one: genres, foreignKey: 'genre_id' },
    mediaType: { one: mediaTypes, foreignKey: 'media_type_id' },
    playlists: {
      many: () => playlists,
      through: { name: 'chinook_entries', foreignKey: 'track_id', otherKey: 'playlist_id' },
      load: false,
    },
  },
};

export const playlists: RepositoryDefinition<Playlist> = {
  name: 'chinook_playlists',
  key: 'id',
  columns: NAMED,
  relations: {
    tracks: {
      many: tracks,
      through: { name: 'chinook_entries', foreignKey: 'playlist_id', otherKey: 'track_id' },
    },
  },
};

/** The links of a playlist, as entities of their own. */
export const entries: RepositoryDefinition<Entry> = {
  name: 'chinook_entries',
  key: ['playlistId', 'trackId'],
  columns: {
    playlistId: { name: 'playlist_id', type: 'integer' },
    trackId: { name: 'track_id', type: 'integer' },
  },
};

export const employees: RepositoryDefinition<Employee> = {
  name: 'chinook_employees',
  key: 'id',
  columns: { ...PERSON, title: 'text', born: 'date', hired: 'date' },
  relations: {
    manager: { one: () => employees, foreignKey: 'reports_to', load: false },
    reports: { many: () => employees, foreignKey: 'reports_to', load: false, owned: false },
  },
};

export const customers: RepositoryDefinition<Customer> = {
  name: 'chinook_customers',
  key: 'id',
  columns: { ...PERSON, company: 'text' },
  relations: { supportRep: { one: employees, foreignKey: 'support_rep_id' } },
};

export const lines: RepositoryDefinition<Line> = {
  name: 'chinook_lines',
  key: 'id',
  columns: { id: 'integer', unitPrice: { ...MONEY, name: 'unit_price' }, quantity: 'integer' },
  relations: { track: { one: tracks, foreignKey: 'track_id' } },
};

export const invoices: RepositoryDefinition<Invoice> = {
  name: 'chinook_invoices',
  key: 'id',
  columns: { ...ADDRESS, id: 'integer', date: { name: 'issued_at', type: 'datetime' }, total: MONEY },
  relations: {
    customer: { one: customers, foreignKey: 'customer_id' },
    lines: { many: lines, foreignKey: 'invoice_id' },
  },
};
