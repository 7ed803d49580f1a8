type Text = string | null;

export interface Named {
  id: number;
  name: string;
}
export interface Album {
  id: number;
  title: string;
  artist: Named;
}

export interface Track extends Named {
  composer: Text;
  milliseconds: number;
  bytes: number;
  price: string;
  album: Album;
  genre: Named;
  mediaType: Named;
  playlists?: Playlist[];
}

export interface Playlist extends Named {
  tracks: Track[];
}
export interface Entry {
  playlistId: number;
  trackId: number;
}
export interface Address {
  street: Text;
  city: Text;
  state: Text;
  country: Text;
  postalCode: Text;
}
export interface Person {
  id: number;
  firstName: string;
  lastName: string;
  address: Address;
  phone: Text;
  fax: Text;
  email: string;
}

export interface Employee extends Person {
  title: string;
  born: string;
  hired: string;
  manager?: Employee | null;
  reports?: Employee[];
}

export interface Customer extends Person {
  company: Text;
  supportRep: Employee;
}
export interface Line {
  id: number;
  unitPrice: string;
  quantity: number;
  track: Track;
}
export interface Invoice {
  id: number;
  date: Date;
  address: Address;
  total: string;
  customer: Customer;
  lines: Line[];
}
