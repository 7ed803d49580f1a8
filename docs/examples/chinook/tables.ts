const ID = 'id integer primary key';
const texts = (...names: string[]): string[] => names.map((name) => `${name} varchar(220)`);
const refers = (column: string, table: string): string =>
  `${column} integer references chinook_${table} (id)`;

const NAMED = [ID, ...texts('name')];
const ADDRESS = texts('street', 'city', 'state', 'country', 'postal_code');
const PERSON = [ID, ...ADDRESS, ...texts('first_name', 'last_name', 'phone', 'fax', 'email')];
const TRACK = [
  ...NAMED,
  ...texts('composer'),
  'milliseconds integer, bytes integer, price decimal(10, 2)',
  refers('album_id', 'albums'),
  refers('genre_id', 'genres'),
  refers('media_type_id', 'media_types'),
];

/** The columns of each table, in an order that the foreign keys allow. */
export function tables(datetime: string): Record<string, string[]> {
  return {
    chinook_artists: NAMED,
    chinook_genres: NAMED,
    chinook_media_types: NAMED,
    chinook_playlists: NAMED,
    chinook_albums: [ID, ...texts('title'), refers('artist_id', 'artists')],
    chinook_tracks: TRACK,
    chinook_unique_0: TRACK,
    chinook_unique_1: TRACK,
    chinook_unique_2: TRACK,
    chinook_entries: [
      refers('playlist_id', 'playlists'),
      refers('track_id', 'tracks'),
      'primary key (playlist_id, track_id)',
    ],
    chinook_employees: [
      ...PERSON,
      ...texts('title'),
      'born date, hired date',
      refers('reports_to', 'employees'),
    ],
    chinook_customers: [...PERSON, ...texts('company'), refers('support_rep_id', 'employees')],
    chinook_invoices: [
      ID,
      ...ADDRESS,
      `issued_at ${datetime}, total decimal(10, 2)`,
      refers('customer_id', 'customers'),
    ],
    chinook_lines: [
      ID,
      'unit_price decimal(10, 2), quantity integer',
      refers('invoice_id', 'invoices'),
      refers('track_id', 'tracks'),
    ],
  };
}
