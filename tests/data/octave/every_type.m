% Run in Octave, this saves K and M beside one variable of each type: at the top, in a struct and in a cell.
K = [9 9; 9 9];
s.indices = find([0 1 1]); [~, s.order] = sort([3 1 2]); [~, ~, s.permutation] = lu([1 2; 3 4]);
s.bytes = uint8(zeros(1, 256)); s.wide = uint64([1 2]); s.single = single([1i 2]); s.logical = [true false];
s.mask = sparse([true false; false true]); s.sparse = sparse([1i 0; 0 2]); s.diagonal = eye(2);
s.rows = ['ab'; 'cd']; s.accents = 'é∑'; s.nothing = ''; s.block = repmat('a', [2 2 2]);
s.record = "\n# name: K\n# type: scalar\n5\n\n"; s.range = 1:5; s.missing = [NaN NA Inf]; s.empty = zeros(0, 3);
s.cells = {1, 'a', {2}}; s.structs = struct('K', {7, 8}); s.no_structs = struct('K', {}); s.no_fields = struct();
s.object = inline('x + 1');
anonymous = @(x) K * x;
for format = {'-v6', '-v7', '-text'}
  if strcmp(format{1}, '-text'), s.anonymous = anonymous; end
  top = s; top.K = [1 0; 0 2]; top.in_a_struct = s; top.in_a_struct.K = [5 0; 0 6];
  top.in_a_cell = struct2cell(s); top.M = [1 0; 0 1];
  save(format{1}, ['every_type' strrep(format{1}, '-', '_') '.mat'], '-struct', 'top');
end
