-- A part of Chinook's tables, with generated keys and made-up rows.
create table Artist (ArtistId int auto_increment primary key, Name varchar(120));
create table Album (AlbumId int auto_increment primary key, Title varchar(160) not null, ArtistId int not null);
create table Track (
  TrackId int auto_increment primary key,
  Name varchar(200) not null,
  AlbumId int,
  MediaTypeId int not null default 1,
  Composer varchar(220),
  Milliseconds int not null,
  UnitPrice numeric(10, 2) not null default 0.99
);
create table Employee (EmployeeId int primary key, LastName varchar(20) not null, ReportsTo int, HireDate datetime);

insert into Artist (Name) values ('The Millstones'), ('Chaff');
insert into Album (Title, ArtistId) values ('Coarse', 1), ('Fine', 1);
insert into Track (Name, AlbumId, Composer, Milliseconds) values
  ('Rye', 1, 'Miller', 100), ('Oats', 1, null, 200), ('Spelt', null, 'Baker', 300);
insert into Employee values (1, 'Head', null, '2020-01-02 03:04:05'), (2, 'Left', 1, null), (3, 'Right', 1, null);
